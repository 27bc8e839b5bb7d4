# lighttpd, as firedoor-service runs it.
# To change it, write firedoor-lighttpd.local in /etc/firejail.
include firedoor-lighttpd.local
include firedoor-server.inc

# Firejail puts a throwaway folder here.
read-write /var/cache/lighttpd

caps.keep net_bind_service,setgid,setuid
