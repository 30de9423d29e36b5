"""Stored files in S3-compatible storage. Every fault comes out as an `OSError`, like a disk's."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import boto3
from boto3.exceptions import Boto3Error
from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError
from django.conf import settings

PREFIX = "files/"
ATTEMPTS = 3


@cache
def _connect(endpoint: str, region: str, access_key: str, secret_key: str) -> Any:
    config = Config(
        connect_timeout=10,
        defaults_mode="standard",
        retries={"mode": "standard", "total_max_attempts": ATTEMPTS},
        # What stores other than Amazon's accept.
        s3={"addressing_style": "path"},
        request_checksum_calculation="when_required",
    )
    session = boto3.Session(access_key, secret_key, region_name=region)
    return session.client("s3", endpoint_url=endpoint, config=config)


@contextmanager
def _client() -> Iterator[Any]:
    try:
        yield _connect(
            settings.S3_ENDPOINT, settings.S3_REGION, settings.S3_ACCESS_KEY, settings.S3_SECRET_KEY
        )
    except (Boto3Error, BotoCoreError, ClientError) as error:
        absent = isinstance(error, ClientError) and error.response["Error"]["Code"] == "NoSuchKey"
        raise (FileNotFoundError if absent else OSError)(f"File storage: {error}") from error


def upload(checksum: str, source: Path) -> None:
    with _client() as client:
        client.upload_file(str(source), settings.S3_BUCKET, PREFIX + checksum)


def download(checksum: str) -> Iterator[bytes]:
    with _client() as client:
        stored = client.get_object(Bucket=settings.S3_BUCKET, Key=PREFIX + checksum)
        with closing(stored["Body"]) as body:
            yield from body.iter_chunks(1 << 20)


def names() -> Iterator[str]:
    with _client() as client:
        pages = client.get_paginator("list_objects_v2")
        for page in pages.paginate(Bucket=settings.S3_BUCKET, Prefix=PREFIX):
            yield from (one["Key"].removeprefix(PREFIX) for one in page.get("Contents", []))
