/** The groups of files that `private-etc` knows from 0.9.74, and the files that it always keeps. */
export const ETC_GROUPS: Readonly<Record<string, string>> = {
  always: "alternatives,fonts,gcrypt,group,ld.so.cache,ld.so.conf,ld.so.conf.d,ld.so.preload," +
    "locale,locale.alias,locale.conf,localtime,login.defs,nsswitch.conf,passwd,selinux",
  "@games": "openal,timidity,timidity.cfg",
  "@network": "hostname,hosts,protocols,resolv.conf",
  "@sound": "alsa,asound.conf,machine-id,pipewire,pulse",
  "@tls-ca": "ca-certificates,crypto-policies,gnutls,gcrypt,pki,ssl,openssl",
  "@x11": "ati,dconf,drirc,gconf,glib-2.0,gtk,gtk-2.0,gtk-3.0,gtk-4.0,qt3,kderc,kde3,kde4rc," +
    "kde5rc,machine-id,nvidia,pango,Trolltech.conf,vulkan,X11,xdg,fonts",
};
