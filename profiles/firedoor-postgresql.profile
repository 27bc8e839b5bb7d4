# PostgreSQL, started by Debian's scripts, as firedoor-service runs it.
# To change it, write firedoor-postgresql.local in /etc/firejail.
include firedoor-postgresql.local
include firedoor-server.inc

# The scripts make and read its user's files before they become that user.
caps.keep chown,dac_override,fowner,kill,setgid,setuid
