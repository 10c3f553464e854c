"""The user's AWS settings as botocore resolves them, for obstore and deltalake, which know few."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from sketches.errors import InputError
from sketches.files.locations.objects import DeniedError, Version, without_secrets
from sketches.messages import Advice

# With none of these and no file in ~/.aws, the clients agree with botocore, which is slow to load.
_ONLY_FOR_BOTOCORE = (
    "AWS_ENDPOINT_URL_S3",
    "AWS_IGNORE_CONFIGURED_ENDPOINT_URLS",
    "AWS_USE_DUALSTACK_ENDPOINT",
    "AWS_USE_FIPS_ENDPOINT",
)
_STANDARD_ENDPOINT = re.compile(r"https://s3(\.[a-z0-9-]+)?\.amazonaws\.com")


class Settings(NamedTuple):
    """None leaves a setting to the client, which reads the environment."""

    region: str | None = None
    endpoint: str | None = None
    ca_bundle: str | None = None
    credentials: Any = None  # botocore's, which renew themselves

    def options(self) -> dict[str, str]:
        """By the names of the Rust library that both clients use."""
        named = {"aws_region": self.region, "aws_endpoint": self.endpoint}
        return {name: value for name, value in named.items() if value}

    def keys(self) -> dict[str, Any]:
        with _reading_profile():
            key, secret, token = self.credentials.get_frozen_credentials()[:3]
        return {"access_key_id": key, "secret_access_key": secret, "token": token}


def settings() -> Settings:
    files = (
        os.environ.get("AWS_CONFIG_FILE", "~/.aws/config"),
        os.environ.get("AWS_SHARED_CREDENTIALS_FILE", "~/.aws/credentials"),
    )
    has_files = any(os.path.isfile(os.path.expanduser(file)) for file in files)
    if not (has_files or any(name in os.environ for name in _ONLY_FOR_BOTOCORE)):
        return Settings(ca_bundle=_checked_bundle(os.environ.get("AWS_CA_BUNDLE")))
    from botocore.session import Session

    with _reading_profile():
        session = Session()
        profile = session.get_scoped_config()
        needs_profile = profile and not _is_public() and "AWS_ACCESS_KEY_ID" not in os.environ
        return Settings(
            _region(session),
            _endpoint(session),
            _checked_bundle(session.get_config_variable("ca_bundle")),
            session.get_credentials() if needs_profile else None,
        )


def list_keys(bucket: str, folder: str, is_deep: bool) -> Iterator[tuple[str, Version | None]]:
    """Any keys, also those that obstore refuses. Unless `is_deep`, folders come without version."""
    from botocore.exceptions import BotoCoreError, ClientError
    from botocore.session import Session

    known = settings()
    asked = {"Bucket": bucket, "Prefix": folder and f"{folder}/"}
    if not is_deep:
        asked["Delimiter"] = "/"
    try:
        endpoint = known.endpoint or os.environ.get("AWS_ENDPOINT")
        client = _client(Session(), not _is_public(), endpoint_url=endpoint, verify=known.ca_bundle)
        while True:  # by the token alone, as obstore goes: not every store sets IsTruncated
            page = client.list_objects_v2(**asked)
            for found in page.get("Contents", ()):
                yield found["Key"], Version(found["Size"], found.get("ETag", "").strip('"') or None)
            for found in page.get("CommonPrefixes", ()):
                yield found["Prefix"], None
            if not (token := page.get("NextContinuationToken")):
                return
            asked["ContinuationToken"] = token
    except ClientError as error:  # its text repeats the reply, which may hold a token
        status = error.response["ResponseMetadata"]["HTTPStatusCode"]
        kind = DeniedError if status in (401, 403) else InputError
        raise kind(f"the store answers {status} to a listing.") from None
    except BotoCoreError as error:
        raise InputError(f"the store cannot be listed: {without_secrets(str(error))}.") from None


def _endpoint(session: Any) -> str | None:
    endpoint: str = _client(session, is_signed=False).meta.endpoint_url
    if os.environ.get("AWS_ENDPOINT_URL_S3", endpoint) != endpoint:
        raise InputError(
            "the store's client cannot ignore AWS_ENDPOINT_URL_S3.", Advice("Unset it.")
        )
    is_default = _STANDARD_ENDPOINT.fullmatch(endpoint) and "AWS_ENDPOINT_URL" not in os.environ
    return None if is_default else endpoint


def _client(session: Any, is_signed: bool, **options: str | None) -> Any:
    from botocore import UNSIGNED
    from botocore.config import Config

    config = Config(signature_version=None if is_signed else UNSIGNED)
    return session.create_client("s3", _region(session), config=config, **options)


def _region(session: Any) -> str | None:
    return os.environ.get("AWS_REGION") or session.get_config_variable("region")


def _is_public() -> bool:
    return os.environ.get("AWS_SKIP_SIGNATURE", "").lower() in ("1", "true", "on", "yes", "y")


def _checked_bundle(name: str | None) -> str | None:
    if not name:
        return None
    if not os.path.isfile(path := os.path.expanduser(name)):
        raise InputError(f"AWS_CA_BUNDLE, or the profile's ca_bundle, names no file: {name}")
    return path


@contextmanager
def _reading_profile() -> Iterator[None]:
    from botocore.exceptions import BotoCoreError, ClientError

    try:
        yield
    except InputError:
        raise
    except (BotoCoreError, ClientError, ValueError) as error:
        raise InputError(f"the AWS profile fails: {without_secrets(str(error))}.") from None
