#!/bin/sh
set -eu

usage() {
  cat <<'TEXT'
Usage: scripts/setup.sh demo|install|uninstall [--prefix DIR] [--bundle]
       scripts/setup.sh install --without-firejail [--prefix DIR] [--bundle]
       scripts/setup.sh test|bench [WORD]...

Each first installs what it needs and this machine lacks, and says so.
  demo       install, open a sample PDF in a sandboxed viewer, and show the firedoor-check table
  install    install the commands (default prefix: /usr/local); without firejail, only firedoor-run works
  uninstall  remove them
  test       check the code, and run the tests whose file name has a WORD (default: all)
  bench      run the benchmarks
TEXT
}

DENO_VERSION=2.9.6
# Debian's package names. Where a program follows the colon, having that is enough.
RUN_NEEDS="firejail:firejail file:file shared-mime-info:update-mime-database"
INSTALL_NEEDS="$RUN_NEEDS xdg-dbus-proxy:xdg-dbus-proxy iproute2:ip iptables:iptables-restore"
TEST_NEEDS="$RUN_NEEDS bubblewrap linux-libc-dev iproute2 procps strace perl bindfs fuse3 dbus imagemagick fonts-dejavu-core
  xvfb xauth x11-utils x11-apps xserver-xephyr weston libgl1-mesa-dri adwaita-icon-theme
  okular evince zathura zathura-pdf-poppler mupdf mupdf-tools feh imv mpv
  xdg-utils libglib2.0-bin libfile-mimeinfo-perl desktop-file-utils pcmanfm xdotool xdg-dbus-proxy
  firefox-esr zenity python3 python3-pyqt5 iptables curl debootstrap systemd-container debian-archive-keyring
  e2fsprogs default-jdk-headless
  git patch binutils man-db zsh fish lintian mmdebstrap libnss-extrausers libnss-wrapper
  cups cups-client cups-ipp-utils mutt mailcap sway xwayland
  logrotate nftables ufw qtwayland5 grim wtype openbox gwenview gimp vlc pulseaudio pulseaudio-utils
  libreoffice-writer libreoffice-calc libreoffice-gtk3 atril eog mousepad file-roller unzip dconf-cli
  python3-venv libyajl2 libgpgme11 libdevmapper1.02.1"

checkout=$(cd "$(dirname "$0")/.." && pwd)
PATH=$PATH:/usr/sbin:/sbin
export DENO_NO_UPDATE_CHECK=1

say() { printf 'setup.sh: %s\n' "$*" >&2; }
has() { command -v "$1" >/dev/null 2>&1; }

as_root() {
  if [ "$(id -u)" = 0 ]; then "$@"; return; fi
  has sudo || { say "cannot run $1 as root: sudo is not installed; run this script as root"; exit 1; }
  sudo "$@"
}

need() {
  missing=
  for item in "$@"; do
    case $item in *:*) ! has "${item#*:}" || continue ;; esac
    dpkg-query -W -f '${Status}' "${item%:*}" 2>/dev/null | grep -q 'ok installed' || missing="$missing ${item%:*}"
  done
  [ -n "$missing" ] || return 0
  if ! has apt-get; then
    say "install these with your package manager (the names are Debian's), then run this again:$missing"
    say "or, once you have them and Deno $DENO_VERSION, use \"deno task install\" and \"deno task ok\""
    exit 1
  fi
  say "installing with apt:$missing"
  as_root apt-get update -qq
  # shellcheck disable=SC2086
  as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing >/dev/null
}

# Only Debian packs firejail's profiles apart. Firejail's own package holds them, and conflicts with that one.
profiles_package() {
  has dpkg || return 0
  [ -e /etc/firejail/firefox.profile ] || [ -e /usr/local/etc/firejail/firefox.profile ] || echo firejail-profiles
}

# Sets DENO to the one on PATH if that is new enough, else to a private copy.
need_deno() {
  DENO=$(command -v deno || true)
  found=$("${DENO:-false}" --version 2>/dev/null | sed -n 's/^deno \([0-9.]*\).*/\1/p')
  if [ -n "$found" ] && printf '%s\n' $DENO_VERSION "$found" | sort -CV; then return; fi
  folder=${XDG_CACHE_HOME:-$HOME/.cache}/firedoor/deno-$DENO_VERSION
  DENO=$folder/package/deno
  [ ! -e "$folder/complete" ] || return 0
  case $(uname -m) in
    x86_64) package=@deno/linux-x64-glibc ;;
    aarch64) package=@deno/linux-arm64-glibc ;;
    *) say "cannot install Deno: there is no build for $(uname -m)"; exit 1 ;;
  esac
  need npm:npm ca-certificates:update-ca-certificates
  say "installing Deno $DENO_VERSION from npm, in $folder"
  mkdir -p "$folder"
  (cd "$folder" && archive=$(npm pack --loglevel=error $package@$DENO_VERSION) && tar xzf "$archive" && rm "$archive")
  chmod +x "$DENO"
  touch "$folder/complete"
}

# Runs the installer, as root unless the prefix is the user's to write to. Sets "prefix".
installer() {
  prefix=/usr/local previous=
  for word in "$@"; do
    case $previous,$word in --prefix,*) prefix=$word ;; *,--prefix=*) prefix=${word#*=} ;; esac
    previous=$word
  done
  existing=$prefix
  while [ ! -e "$existing" ]; do existing=$(dirname "$existing"); done
  set -- "$DENO" run -qA "$checkout/scripts/install.ts" "$@"
  if [ -w "$existing" ]; then "$@"; return; fi
  has sudo || { say "cannot write to $existing, and sudo is not installed: run this as root, or add --prefix ~/.local"; exit 1; }
  sudo "$@"
}

action=${1:-}
[ $# = 0 ] || shift
# shellcheck disable=SC2046,SC2086
case $action in
  install)
    needs="$INSTALL_NEEDS $(profiles_package)" check=firedoor-check
    for word in "$@"; do
      shift
      case $word in
        --without-firejail) needs='' check="firedoor-check --driver bubblewrap, podman or docker" ;;
        *) set -- "$@" "$word" ;;
      esac
    done
    need $needs
    need_deno
    installer install "$@"
    say "the commands are in $prefix/bin; try $check"
    ;;
  uninstall)
    need_deno
    installer uninstall "$@"
    ;;
  demo)
    display=${WAYLAND_DISPLAY:-${DISPLAY:-}}
    if [ -z "$display" ]; then viewer=mupdf-tools:mutool
    elif has okular || has evince || has zathura; then viewer=
    else viewer="zathura zathura-pdf-poppler"
    fi
    need $RUN_NEEDS $viewer
    need_deno
    installer install "$@"
    say "opening docs/sample.pdf with firedoor-open${display:+; close its window to end the demo}"
    if [ -n "$display" ]; then
      "$prefix/bin/firedoor-open" "$checkout/docs/sample.pdf" &
      window=$!
    else
      "$prefix/bin/firedoor-open" --viewer mutool --viewer-arg=draw --viewer-arg=-qFtxt "$checkout/docs/sample.pdf"
    fi
    "$prefix/bin/firedoor-check"
    [ -z "$display" ] || wait "$window"
    ;;
  test | bench)
    need $TEST_NEEDS $(profiles_package)
    need_deno
    cd "$checkout"
    [ "$action" = bench ] || "$DENO" task -q static
    "$DENO" task -q "$action" "$@"
    ;;
  -h | --help) usage ;;
  *) usage >&2; exit 2 ;;
esac
