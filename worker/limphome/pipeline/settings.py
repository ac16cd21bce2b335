"""Every setting of the service. Each is read from the environment as `LIMPHOME_<NAME>`."""

import base64
import re
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field, FilePath, SecretStr, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from limphome.messages.errors import LimphomeError
from limphome.messages.fields import lower_case

ENV_PREFIX = "LIMPHOME_"


def _tile_address(url: str) -> str:
    """Its host goes into the page's Content-Security-Policy."""
    fields = set(re.findall(r"\{(.*?)\}", url.replace("{-y}", "{y}"))) - {"s", "r"}
    if fields != set("zxy") or not re.fullmatch(r"https?://(\{s\}\.)?[A-Za-z0-9.-]+(:[0-9]+)?/\S*", url):
        raise ValueError("must be like https://tiles.example.org/{z}/{x}/{y}.png")
    return url


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix=ENV_PREFIX, env_ignore_empty=True, frozen=True, allow_inf_nan=False
    )

    redis_url: SecretStr | None = None
    """Unset: the embedded store of this user's `limphome run`."""
    redis_password: SecretStr | None = None
    """For a URL that holds none."""
    redis_ca_file: FilePath | None = None
    sentinel_password: SecretStr | None = None
    prefix: Annotated[str, Field(pattern=r"^[A-Za-z0-9_.:-]{1,100}$")] = "limphome"

    retention_h: Annotated[float, Field(gt=0, le=24 * 3660)] = 168
    """How long answers, dead letters, answered alarms and vehicles' readings are kept."""
    history_days: Annotated[float, Field(gt=0, le=3660)] = 90
    """How long the history of a closed alarm is kept."""
    outcome_days: Annotated[float, Field(gt=0, le=36_600)] = 1095
    """How long the outcomes that `fit` learns from are kept."""
    in_flight_per_process: Annotated[int, Field(ge=1, le=1000)] = 64
    """Alarms admitted for each worker process. The rest wait in the stream."""
    lease_s: Annotated[float, Field(ge=1, le=3600)] = 10
    """Work is run again when its process has sent no heartbeat for this long."""
    time_limit_s: Annotated[float, Field(ge=0.1, le=86_400)] = 120
    """A process that spends longer on one alarm counts as hung, and is ended."""
    max_attempts: Annotated[int, Field(ge=1, le=100)] = 3
    """How often a worker may die while it runs one alarm alone, before that becomes a dead letter."""
    open_h: Annotated[float, Field(ge=0, le=24 * 3660)] = 24
    """How long an alarm is planned again after its answer, unless it is cleared. 0: never."""
    replan_interval_s: Annotated[float, Field(ge=0, le=86_400)] = 30
    """The least time between two evaluations of an alarm that positions, flows or speeds cause."""
    max_ahead_h: Annotated[float, Field(ge=0, le=24 * 36_600)] = 0.25
    """A message that is dated farther in the future becomes a dead letter."""

    gateway_token: SecretStr | None = None
    """What `serve` asks of every caller. Unset: it listens on loopback only."""
    samsara_webhook_secret: SecretStr | None = None
    """In base64, as Samsara shows it. Its signature then stands in for the token."""
    webhook_url: SecretStr | None = None
    """Where `webhook` posts recommendations and dead letters."""
    webhook_secret: SecretStr | None = None
    """`whsec_` and base64. While a key is being replaced: both, with a space between."""

    tile_url: Annotated[str, AfterValidator(_tile_address)] | None = None
    """A tile server for the live page's map, with `{z}`, `{x}` and `{y}`. Unset: the site's roads alone."""
    tile_attribution: str = "© OpenStreetMap contributors"

    poll_url: SecretStr | None = None
    """The base address of the feed that `poll` reads."""
    poll_token: SecretStr | None = None
    poll_user: SecretStr | None = None
    poll_password: SecretStr | None = None
    poll_token_url: SecretStr | None = None
    """With it, the user and password are a client's id and secret, for OAuth 2 or Scania's challenge."""
    poll_scope: str | None = None
    """The OAuth 2 scope to ask for."""
    poll_database: str | None = None
    poll_driver_rules: Annotated[Literal["auto", "eu", "us", "off"], BeforeValidator(lower_case)] = "auto"
    """The rules that the drivers' clocks from Samsara or Geotab follow. `off` fetches none."""
    poll_interval_s: Annotated[float, Field(ge=0.01, le=86_400)] | None = None

    monitor_port: Annotated[int, Field(ge=1, le=65_535)] | None = None
    """Where `ingress` and `worker` serve /metrics, /healthz and /readyz."""
    monitor_host: str = "127.0.0.1"
    log_level: Annotated[Literal["debug", "info", "warning", "error"], BeforeValidator(lower_case)] = "info"


def read_settings() -> Settings:
    try:
        return Settings()
    except ValidationError as error:
        # The value is left out: it may be a secret.
        problems = (f"{ENV_PREFIX}{str(each['loc'][0]).upper()}: {each['msg']}" for each in error.errors())
        raise LimphomeError("; ".join(problems)) from None


def decode_key(text: str) -> bytes:
    """A signing key from its base64, padded or not. Empty if the text is not base64."""
    text = text.strip().rstrip("=")
    try:
        return base64.b64decode(text + "=" * (-len(text) % 4), validate=True)
    except ValueError:
        return b""
