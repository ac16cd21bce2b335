"""The containers that the Compose file and the Kubernetes manifests describe, in one form."""

import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import yaml

from tests.support.services import ROOT

DEPLOY = ROOT / "deploy"
COMPOSE_FILE = ROOT / "docker-compose.yml"


class HttpProbe(NamedTuple):
    port: int
    path: str


@dataclass
class Container:
    """With no `entrypoint`, it runs limphome's image. A probe is an `HttpProbe` or a command."""

    entrypoint: list[str] | None
    arguments: list[str]
    env: dict[str, str]
    files: dict[str, Path]
    probes: list
    grace_s: int


def new_secrets(folder):
    """The documented first step."""
    subprocess.run(["sh", DEPLOY / "secrets.sh"], cwd=folder, check=True, capture_output=True)
    return dict(line.split("=", 1) for line in (folder / ".env").read_text().splitlines())


def compose_services(dotenv):
    def value(match):
        name, rule, text = match.groups()
        if rule == "?" and not dotenv.get(name):
            raise LookupError(f"{name}: {text}")
        return dotenv.get(name) or text

    text = re.sub(r"\$\{(\w+):([-?])(.*?)\}", value, COMPOSE_FILE.read_text())
    assert "$" not in text, "a kind of variable that this reader does not know"
    return yaml.safe_load(text)["services"]


def compose_containers(dotenv):
    return {name: _from_compose(service, dotenv) for name, service in compose_services(dotenv).items()}


def _from_compose(service, dotenv):
    mounts = [
        (each["source"], each["target"]) if isinstance(each, dict) else each.split(":")[:2]
        for each in service.get("volumes", [])
    ]
    check = service["healthcheck"].get("test")
    return Container(
        entrypoint=service.get("entrypoint"),
        arguments=service["command"],
        env=(dotenv if service.get("env_file") == ".env" else {})
        | {name: value or "" for name, value in service["environment"].items()},
        files={target: ROOT / source for source, target in mounts if source.startswith((".", "/"))},
        probes=[check[1:]] if check else [],
        grace_s=int(service["stop_grace_period"].removesuffix("s")),
    )


def kustomize(folder):
    """Writes the manifests, with every option switched on, to a file in `folder`."""
    kubectl = Path(sys.executable).parent / "kubectl"
    copy = shutil.copytree(DEPLOY / "kubernetes", folder / "kubernetes")
    listing = copy / "kustomization.yaml"
    listing.write_text(listing.read_text().replace("  # - ", "  - "))
    subprocess.run([kubectl, "kustomize", copy, "--output", folder / "all.yaml"], check=True)
    return folder / "all.yaml"


def read_objects(file):
    return {(each["kind"], each["metadata"]["name"]): each for each in yaml.safe_load_all(file.read_text())}


def pods(objects):
    return {
        name: each["spec"]["template"]
        for (kind, name), each in objects.items()
        if kind in ("Deployment", "StatefulSet")
    }


def kubernetes_containers(objects, secret, folder):
    objects = objects | {("Secret", "limphome"): {"data": secret}}
    return {name: _from_pod(pod["spec"], objects, folder) for name, pod in pods(objects).items()}


def _from_pod(pod, objects, folder):
    (container,) = pod["containers"]
    env = _environment(container, objects)
    ports = {port["name"]: port["containerPort"] for port in container["ports"]}
    probes = [value for name, value in container.items() if name.endswith("Probe")]
    gets = [probe["httpGet"] for probe in probes if "httpGet" in probe]
    return Container(
        entrypoint=container.get("command"),
        arguments=[re.sub(r"\$\((\w+)\)", lambda match: env[match[1]], each) for each in container["args"]],
        env=env,
        files=dict(_config_files(pod, objects, folder)),
        probes=[HttpProbe(ports[get["port"]], get["path"]) for get in gets]
        + [probe["exec"]["command"] for probe in probes if "exec" in probe],
        grace_s=pod["terminationGracePeriodSeconds"],
    )


def _environment(container, objects):
    env = {}
    for source in container.get("envFrom", []):
        ((kind, reference),) = source.items()
        env |= objects[{"configMapRef": "ConfigMap", "secretRef": "Secret"}[kind], reference["name"]]["data"]
    for each in container.get("env", []):
        key = each.get("valueFrom", {}).get("secretKeyRef")
        env[each["name"]] = objects["Secret", key["name"]]["data"][key["key"]] if key else each["value"]
    return env


def _config_files(pod, objects, folder):
    maps = {each["name"]: each["configMap"]["name"] for each in pod["volumes"] if "configMap" in each}
    for mount in pod["containers"][0]["volumeMounts"]:
        if mount["name"] in maps:
            for name, text in objects["ConfigMap", maps[mount["name"]]]["data"].items():
                (folder / name).write_text(text)
                yield f"{mount['mountPath']}/{name}", folder / name
