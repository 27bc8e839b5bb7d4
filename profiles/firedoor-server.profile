# A service that has no profile of its own, as firedoor-service runs it.
# To change it, write firedoor-server.local in /etc/firejail.
include firedoor-server.local
include firedoor-server.inc

# Enough to set up its folders, bind a low port, and become its own user. "firedoor-profile tighten" finds less.
caps.keep chown,dac_override,fowner,kill,net_bind_service,setgid,setuid
