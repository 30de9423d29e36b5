"""Settings come from the environment. docs/operating.md lists them."""

from datetime import UTC, datetime
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import environ
from csp.constants import NONE, SELF
from django.core.exceptions import ImproperlyConfigured
from font_roboto import font_files

from portal import PROGRAM_PACKAGES
from portal.home import DEMO_MARK, home_folder, secret_key

env = environ.Env()

PORTAL_HOME = home_folder()
PORTAL_HOME.mkdir(mode=0o700, parents=True, exist_ok=True)
PORTAL_DEMO = (PORTAL_HOME / DEMO_MARK).exists()
PORTAL_URL = env.str("PORTAL_URL", "http://127.0.0.1:8000").rstrip("/")

# In a checkout these stand beside the package; in a wheel, inside it.
_PACKAGE = Path(__file__).resolve().parent
_ASSETS = _PACKAGE if (_PACKAGE / "templates").is_dir() else _PACKAGE.parent

SECRET_KEY = env.str("SECRET_KEY", "") or secret_key(PORTAL_HOME)
DEBUG = False
ALLOWED_HOSTS = [urlsplit(PORTAL_URL).hostname or "", "127.0.0.1", "localhost"]
CSRF_TRUSTED_ORIGINS = [PORTAL_URL]
CSRF_FAILURE_VIEW = "portal.web.errors.expired_form"

_TLS = PORTAL_URL.startswith("https:")
SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = SECURE_SSL_REDIRECT = _TLS
SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = _TLS
SECURE_HSTS_SECONDS = 365 * 24 * 3600 if _TLS else 0
SECURE_REDIRECT_EXEMPT = ["^healthz$"]
# How many proxies stand in front. Only what they add to X-Forwarded-For is believed.
ALLAUTH_TRUSTED_PROXY_COUNT = env.int("PROXY_COUNT", int(_TLS))
if ALLAUTH_TRUSTED_PROXY_COUNT:
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
CSRF_COOKIE_HTTPONLY = True
SESSION_EXPIRE_AT_BROWSER_CLOSE = True
IDLE_MINUTES = env.int("IDLE_MINUTES", 30)
CONTENT_SECURITY_POLICY = {
    "DIRECTIVES": {
        **dict.fromkeys(("default-src", "base-uri", "frame-ancestors"), (NONE,)),
        **dict.fromkeys(
            ("script-src", "style-src", "font-src", "connect-src", "form-action"), (SELF,)
        ),
        # Charts and the authenticator's QR code are images within the page.
        "img-src": (SELF, "data:"),
    }
}

INSTALLED_APPS = [
    "portal",
    "portal.accounts",
    "portal.system",
    "portal.deadlines",
    "portal.submissions",
    "portal.mis",
    "portal.marketdata",
    "portal.registry",
    "portal.settlement",
    "portal.disputes",
    "portal.demo",
    "portal.api",
    *(package for package in PROGRAM_PACKAGES if find_spec(f"{package}.program")),
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.messages",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "django.forms",
    "allauth",
    "allauth.account",
    "allauth.mfa",
    "csp",
    "django_filters",
    "django_htmx",
    "django_tables2",
]
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "csp.middleware.CSPMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "portal.system.logs.RequestLog",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "allauth.account.middleware.AccountMiddleware",
    "django_htmx.middleware.HtmxMiddleware",
    "portal.accounts.protection.SessionMiddleware",
    "portal.web.access.AccessMiddleware",
    "portal.marketdata.limits.SizeMiddleware",
    "portal.accounts.protection.PersonMiddleware",
]
ROOT_URLCONF = "portal.urls"
FORM_RENDERER = "portal.web.forms.Renderer"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [_ASSETS / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "builtins": ["portal.web.tags", "portal.web.terms"],
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "portal.web.navigation.frame",
            ],
        },
    }
]
STATIC_URL = "/static/"
STATICFILES_DIRS = [_ASSETS / "static", ("fonts", Path(font_files["Roboto"]).parent)]
WHITENOISE_USE_FINDERS = True
DJANGO_TABLES2_TEMPLATE = "components/table.html"
# A form with many rows has more fields than Django's default of 1,000.
DATA_UPLOAD_MAX_NUMBER_FIELDS = 20_000
DATA_UPLOAD_MAX_NUMBER_FILES = 500
API_REQUESTS_A_MINUTE = env.int("API_REQUESTS_A_MINUTE", 600)

DATABASES: dict[str, dict[str, Any]]
if env.str("DATABASE_URL", ""):
    # Each working thread keeps its connection, and checks it before a request.
    _KEPT = {"CONN_MAX_AGE": 300, "CONN_HEALTH_CHECKS": True}
    DATABASES = {"default": _KEPT | env.db_url("DATABASE_URL")}
else:
    DATABASES = {
        "default": {"ENGINE": "django.db.backends.sqlite3", "NAME": PORTAL_HOME / "portal.sqlite3"}
    }
if DATABASES["default"]["ENGINE"].endswith("sqlite3"):
    DATABASES["default"]["OPTIONS"] = {
        # SQLite has no row locks. Taking the write lock at BEGIN gives the same guarantee.
        "transaction_mode": "IMMEDIATE",
        "timeout": 60,
        "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=NORMAL",
    }
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

AUTH_USER_MODEL = "accounts.User"
AUTHENTICATION_BACKENDS = ["allauth.account.auth_backends.AuthenticationBackend"]
AUTH_PASSWORD_VALIDATORS = [
    {
        "NAME": "django.contrib.auth.password_validation.MinimumLengthValidator",
        "OPTIONS": {"min_length": 12},
    },
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
]
LOGIN_URL = "account_login"
LOGIN_REDIRECT_URL = "home"
ACCOUNT_ADAPTER = "portal.accounts.adapter.InvitationOnlyAdapter"
ACCOUNT_LOGIN_METHODS = {"email"}
ACCOUNT_SIGNUP_FIELDS = ["email*", "password1*"]
ACCOUNT_USER_MODEL_USERNAME_FIELD = None
ACCOUNT_EMAIL_VERIFICATION = "none"
ACCOUNT_EMAIL_UNKNOWN_ACCOUNTS = False
ACCOUNT_EMAIL_SUBJECT_PREFIX = "Reliability Portal: "
ACCOUNT_RATE_LIMITS = {
    # An office shares one address, and all of it signs in before a deadline.
    "login": "120/m/ip",
    "login_failed": "20/m/ip,5/15m/key",
}
PASSWORD_RESET_TIMEOUT = 2 * 3600
MFA_SUPPORTED_TYPES = ["totp", "recovery_codes"]
MFA_TOTP_ISSUER = "Reliability Portal"
MFA_TOTP_TOLERANCE = 1
# An account opens only through a link that was sent to its address.
MFA_ALLOW_UNVERIFIED_EMAIL = True
MFA_GRACE_HOURS = env.int("MFA_GRACE_HOURS", 72)

TIME_ZONE = "America/Chicago"
USE_I18N = False

if env.str("EMAIL_URL", "") and not PORTAL_DEMO:
    vars().update(env.email_url("EMAIL_URL"))
else:
    EMAIL_BACKEND = "django.core.mail.backends.filebased.EmailBackend"
    EMAIL_FILE_PATH = PORTAL_HOME / "mail"
EMAIL_TIMEOUT = 20
DEFAULT_FROM_EMAIL = env.str("EMAIL_FROM", f"portal@{ALLOWED_HOSTS[0]}")

CELERY_BROKER_TRANSPORT_OPTIONS: dict[str, Any]
if CELERY_BROKER_URL := env.str("REDIS_URL", ""):
    _PREFIX = env.str("REDIS_PREFIX", "reliability-portal")
    CELERY_BROKER_TRANSPORT_OPTIONS = {
        "global_keyprefix": f"{_PREFIX}:",
        # A page does not wait for Redis to come back. The sweep finds what was not sent.
        "max_retries": 0,
        "socket_connect_timeout": 2,
    }
    CACHES = {
        "default": {
            "BACKEND": "portal.system.cache.RedisOrMemory",
            "LOCATION": CELERY_BROKER_URL,
            "KEY_PREFIX": _PREFIX,
            "OPTIONS": {"socket_connect_timeout": 2, "socket_timeout": 2},
        }
    }
else:
    _QUEUE = PORTAL_HOME / "queue"
    (_QUEUE / "messages").mkdir(parents=True, exist_ok=True)
    CELERY_BROKER_URL = "filesystem://localhost"
    CELERY_BROKER_TRANSPORT = "portal.folder_queue:Transport"
    CELERY_BROKER_TRANSPORT_OPTIONS = {
        "data_folder_in": str(_QUEUE / "messages"),
        "data_folder_out": str(_QUEUE / "messages"),
        "control_folder": str(_QUEUE / "control"),
        "polling_interval": 0.2,
    }
CELERY_TASK_IGNORE_RESULT = True
CELERY_WORKER_ENABLE_REMOTE_CONTROL = False
CELERY_WORKER_HIJACK_ROOT_LOGGER = False
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
SWEEP_SECONDS = env.float("SWEEP_SECONDS", 30)
JOB_LEASE_SECONDS = env.float("JOB_LEASE_SECONDS", 30)
# Long overdue, so that the first sweep comes as soon as beat starts.
_LONG_AGO = datetime(2000, 1, 1, tzinfo=UTC)
CELERY_BEAT_SCHEDULE = {
    "sweep": {"task": "portal.sweep", "schedule": SWEEP_SECONDS, "last_run_at": _LONG_AGO}
}

# With a bucket, files live there and the home only caches them.
S3_BUCKET = env.str("S3_BUCKET", "")
S3_ENDPOINT = env.str("S3_ENDPOINT", "")
S3_ACCESS_KEY = env.str("S3_ACCESS_KEY", "")
S3_SECRET_KEY = env.str("S3_SECRET_KEY", "")
S3_REGION = env.str("S3_REGION", "us-east-1")
# Without all three, boto3 would look for a store and keys of its own choosing.
if S3_BUCKET and not (S3_ENDPOINT and S3_ACCESS_KEY and S3_SECRET_KEY):
    raise ImproperlyConfigured("S3_BUCKET needs S3_ENDPOINT, S3_ACCESS_KEY and S3_SECRET_KEY.")

_LOG_LEVEL = env.str("LOG_LEVEL", "WARNING").upper()
LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {
        "plain": {"format": "%(asctime)s %(levelname)s %(name)s %(message)s"},
        "json": {"()": "portal.system.logs.JsonFormatter"},
    },
    "handlers": {
        "console": {"class": "logging.StreamHandler", "formatter": env.str("LOG_FORMAT", "plain")}
    },
    "root": {"handlers": ["console"], "level": "WARNING"},
    "loggers": {
        "portal": {"level": _LOG_LEVEL},
        "portal.reads": {"level": "INFO"},
        "celery.apps": {"level": _LOG_LEVEL},
        "celery.beat": {"level": _LOG_LEVEL},
        "django.request": {"level": "ERROR"},
    },
}
