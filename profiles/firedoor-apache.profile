# Apache, as firedoor-service runs it.
# To change it, write firedoor-apache.local in /etc/firejail.
include firedoor-apache.local
include firedoor-server.inc

# apache2ctl makes a folder for its user, and the first process signals that user's.
caps.keep chown,dac_override,kill,net_bind_service,setgid,setuid
