# nginx, as firedoor-service runs it.
# To change it, write firedoor-nginx.local in /etc/firejail.
include firedoor-nginx.local
include firedoor-server.inc

# Firejail puts a throwaway folder here. Uploads and long answers pass through it.
read-write /var/lib/nginx

# The first process makes folders for its workers' user, opens that user's logs, and signals the workers.
caps.keep chown,dac_override,kill,net_bind_service,setgid,setuid
