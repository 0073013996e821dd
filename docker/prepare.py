"""Make what the stack lacks: its databases, its bucket, and a workspace in the current folder."""

import os
import shutil
import subprocess
from pathlib import Path

import boto3
import psycopg
from psycopg import sql

import planloop


def make_databases(*names: str) -> None:
    address = f"postgresql://planloop@{os.environ['POSTGRES_ADDRESS']}/postgres"
    password = os.environ["POSTGRES_PASSWORD"]
    with psycopg.connect(address, password=password, autocommit=True) as server:
        present = {name for (name,) in server.execute("SELECT datname FROM pg_database")}
        for name in sorted(set(names) - present):
            server.execute(sql.SQL("CREATE DATABASE {}").format(sql.Identifier(name)))


def make_bucket(name: str) -> None:
    s3 = boto3.client("s3")
    if name not in {bucket["Name"] for bucket in s3.list_buckets()["Buckets"]}:
        s3.create_bucket(Bucket=name)


def make_workspace(remote: str) -> None:
    """The config and the remote of an existing workspace stay as their user has set them."""
    if not Path("planloop.yaml").exists():
        shutil.copy(Path(__file__).with_name("planloop.yaml"), ".")
    planloop.init(".")
    if subprocess.run(["dvc", "remote", "default"], capture_output=True).returncode:
        subprocess.run(["dvc", "remote", "add", "--default", "s3", remote], check=True)


if __name__ == "__main__":
    make_databases("mlflow", "prefect")
    make_bucket(os.environ["S3_BUCKET"])
    make_workspace(f"s3://{os.environ['S3_BUCKET']}/data")
