import type { Policy } from "./policy.ts";

/** What a command gets by default. */
const MINIMAL = /^(?:LANG|LANGUAGE|LC_[A-Z]+|TZ|TERM)$/;

/** What it does not get even with `inheritEnv`. */
const WITHHELD = new RegExp(
  [
    // What makes a loader, a shell or an interpreter run other code.
    "^(?:LD_|DYLD_|MALLOC_|PYTHON|PERL|RUBY|LUA_|GEM_|BUNDLE_|DENO_|BASH_FUNC_)",
    "^(?:GIT_(?:CONFIG|SSH|EXEC|EXTERNAL|PROXY)|DOTNET_STARTUP)",
    "^(?:NODE_(?:OPTIONS|PATH|EXTRA_CA_CERTS)|BASH_ENV|ENV|SHELLOPTS|BASHOPTS|PS4)$",
    "^(?:PROMPT_COMMAND|IFS|CDPATH|ZDOTDIR|CLASSPATH)$",
    "^(?:_?JAVA_(?:TOOL_)?OPTIONS|JDK_JAVA_OPTIONS|PHPRC|PHP_INI_SCAN_DIR)$",
    "^(?:TCLLIBPATH|R_PROFILE(?:_USER)?|LESS(?:OPEN|CLOSE))$",
    "^(?:GCONV_PATH|GLIBC_TUNABLES|LOCPATH|NLSPATH|HOSTALIASES)$",
    "^(?:GTK3?_MODULES|GIO_EXTRA_MODULES|QT_PLUGIN_PATH|OPENSSL_(?:CONF|MODULES))$",
    // Credentials, and the ways to the agents and sessions that hold them.
    "TOKEN|SECRET|PASSW|PASSPHRASE|CREDENTIAL|APIKEY|COOKIE|ASKPASS|WEBHOOK",
    "(?:^|_)(?:KEYS?|PASS|PWD|PAT|AUTH|DSN|JWT|SESSION)(?:_|$)",
    "^(?:AWS|AZURE|ARM|GOOGLE|GCP|GCLOUD|CLOUDSDK)(?:_|CONFIG|CCNAME)",
    "^(?:VAULT|DOCKER|SSH|GPG|GNOME_KEYRING|DBUS|KRB5|KUBE)(?:_|CONFIG|CCNAME)",
    "^(?:GNUPGHOME|NETRC|PGPASSFILE|DISPLAY|WAYLAND_DISPLAY|XAUTHORITY)$",
    // What the sandbox sets itself, or would steer it.
    "^(?:HOME|OLDPWD|TMPDIR|TMP|TEMP|XDG_RUNTIME_DIR|_|FIREJAIL_.*|FIREDOOR_.*)$",
  ].join("|"),
  "i",
);

/** A URL with a password, or a private key, under whatever name. */
const SECRET_VALUE = /:\/\/[^/@\s]*:[^/@\s]+@|-----BEGIN [A-Z ]*PRIVATE KEY/;

/** The variables that a policy gives a command, out of `own`. */
export function policyEnvironment(
  { env, inheritEnv }: Policy,
  own: Readonly<Record<string, string>>,
): Record<string, string> {
  const passes = ([name, value]: [string, string]): boolean => {
    if (!inheritEnv) return MINIMAL.test(name);
    return !WITHHELD.test(name) && !SECRET_VALUE.test(value);
  };

  const inherited = Object.fromEntries(Object.entries(own).filter(passes));
  return { ...inherited, ...env };
}
