# What every service's profile shares. Firedoor adds the network, and the folders that jails.toml makes writable.
# To change it for all services, write firedoor-server-common.local in /etc/firejail.
include firedoor-server-common.local

# The system is read-only. What the service writes to these folders goes with the jail.
read-only /
read-write /run
read-write /tmp
read-write /dev
read-write /var/tmp
read-write /var/log
private-tmp
private-dev

# An empty /run hides the sockets of the host's daemons, which let root out of any jail.
whitelist /run/lock

blacklist /home
blacklist /root
blacklist /var/backups
blacklist /var/mail
blacklist /var/spool
blacklist /var/lib/docker
blacklist /var/lib/containers
blacklist /var/lib/incus
blacklist /var/lib/libvirt
blacklist /var/lib/lxd
blacklist /var/snap
blacklist /etc/shadow*
blacklist /etc/gshadow*
blacklist /etc/security/opasswd
blacklist /etc/ssh
blacklist /etc/sudoers*
blacklist /etc/firedoor
disable-mnt

ipc-namespace
nonewprivs
seccomp
restrict-namespaces
protocol unix,inet,inet6,netlink

no3d
nodvd
noinput
nosound
notv
nou2f
novideo
