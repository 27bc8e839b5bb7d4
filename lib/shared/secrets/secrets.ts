// What advice has to beware of. A command chooses what it tries, and so what it is advised to get.
// These lists know the usual places, and cannot know a secret under a plain name.

import { followLinks, isWithin } from "../../linux/files.ts";
import { stat } from "../../linux/stat.ts";

/** Keys, passwords and logins, by their place in a home. They are secrets in any other folder too. */
const SECRET_PLACES = [
  ...[
    ".ssh",
    ".gnupg",
    ".pki",
    ".password-store",
    ".local/share/keyrings",
    ".local/share/kwalletd",
  ],
  ...[".aws", ".azure", ".kube", ".docker", ".config/gcloud", ".config/gh", ".config/rclone"],
  ...[".netrc", ".authinfo", ".pgpass", ".my.cnf", ".s3cfg", ".npmrc", ".pypirc", ".msmtprc"],
  ...[".git-credentials", ".config/git/credentials", ".cargo/credentials.toml", ".Xauthority"],
  ...[".mozilla", ".thunderbird", ".config/chromium", ".config/google-chrome"],
  ...[".config/BraveSoftware", ".config/keepassxc", ".config/sops", ".config/borg/keys"],
];

/** The names of single files and folders that give a secret away. */
const SECRET_NAME = new RegExp(
  [
    "^\\.env(?:\\.|$)",
    "^id_(?:rsa|dsa|ecdsa|ed25519)",
    "^\\..*_history$",
    "\\.(?:key|p12|pfx|jks|kdbx|keytab)$",
    "key.*\\.pem$",
    "(?:^|[._-])(?:secrets?|credentials?|passwords?|tokens?)(?:\\.(?:json|ya?ml|toml|txt|ini))?$",
  ].join("|"),
  "i",
);

/** The folders in a home where any program may keep a secret. */
const SHARED_PLACES = [".config", ".local/share", ".local/state"];

/** Files in a home that are run outside any sandbox, or say what to run. */
const STARTUP_PLACES = [
  ...[".profile", ".bashrc", ".bash_profile", ".bash_login", ".bash_logout", ".bash_aliases"],
  ...[".zshrc", ".zshenv", ".zprofile", ".config/fish", ".xprofile", ".xsessionrc", ".xinitrc"],
  ...[".config/autostart", ".config/systemd", ".config/environment.d", ".local/share/applications"],
  ...["bin", ".local/bin", ".gitconfig", ".config/git", ".vimrc", ".forward"],
];

const OTHERS_MAY_READ = 0o004;

function isSecretByName(path: string): boolean {
  const isInPlace = SECRET_PLACES.some((place) => `${path}/`.includes(`/${place}/`));
  return isInPlace || path.split("/").some((name) => SECRET_NAME.test(name));
}

function isPrivateInEtc(path: string): boolean {
  if (!isWithin(path, "/etc")) return false;

  const entry = stat(path);
  const isPrivate = entry !== undefined && (entry.mode & OTHERS_MAY_READ) === 0;
  return isPrivate || isPrivateInEtc(path.slice(0, path.lastIndexOf("/")));
}

/** Tells of real paths whether they are among one user's dangerous places. */
export class Secrets {
  readonly #secrets: string[];
  readonly #shared: string[];
  readonly #startup: string[];

  constructor(home: string) {
    // Each may be a link to a place with a harmless name.
    const located = (places: string[]) => places.map((place) => followLinks(`${home}/${place}`));
    this.#secrets = located(SECRET_PLACES);
    this.#shared = [home, ...located(SHARED_PLACES)];
    this.#startup = [...located(STARTUP_PLACES), "/var/spool/cron"];
  }

  isSecret(path: string): boolean {
    const isInPlace = this.#secrets.some((place) => isWithin(path, place));
    return isSecretByName(path) || isInPlace || isPrivateInEtc(path);
  }

  /** Whether granting that folder would grant secrets. */
  holdsSecrets(folder: string): boolean {
    const isInside = (place: string) => isWithin(place, folder);
    const isHome = /^\/(?:root|home\/[^/]+)$/.test(folder);
    if (isHome || this.#shared.some(isInside)) return true;
    return this.#secrets.some((place) => isInside(place) && stat(place) !== undefined);
  }

  /** Whether writing there would let a command run code outside. */
  startsPrograms(path: string): boolean {
    return this.#startup.some((place) => isWithin(path, place) || isWithin(place, path));
  }
}
