"""The deployment files, checked offline: against their schemas, and against the code that they must fit."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from limphome.pipeline.observe import metrics
from limphome.pipeline.retry import SHUTDOWN_GRACE_S
from limphome.pipeline.settings import Settings
from limphome.pipeline.store.keys import GROUP, Keys
from tests.support import manifests
from tests.support.containers import DOCKERFILE
from tests.support.manifests import COMPOSE_FILE, DEPLOY
from tests.support.services import ROOT

SECRETS = {"LIMPHOME_REDIS_PASSWORD": "a", "LIMPHOME_GATEWAY_TOKEN": "b"}


def validate(program, *arguments):
    result = subprocess.run(
        [Path(sys.executable).parent / program, *arguments], capture_output=True, text=True
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    return manifests.kustomize(tmp_path_factory.mktemp("manifests"))


@pytest.fixture(scope="module")
def objects(built):
    return manifests.read_objects(built)


def test_the_dockerfile_passes_hadolint_and_gets_every_file_that_it_copies():
    validate("hadolint", DEPLOY / "Dockerfile")
    copied = {name for line in re.findall(r"^COPY ([^-].*) \S+$", DOCKERFILE, re.M) for name in line.split()}
    assert copied == set(re.findall(r"^!(.*)", (ROOT / ".dockerignore").read_text(), re.M))
    assert all((ROOT / name).exists() for name in copied)


def test_the_image_compiles_every_kernel_that_other_sites_need(tmp_path):
    check = """
import gc, pathlib, runpy, sys
import limphome
from limphome.site.storage.compiled import from_bytes, to_bytes
from tests.support.random_sites import random_case

def compiled():
    return {(k.__name__, s) for k in gc.get_objects() if type(k).__name__ == "CPUDispatcher"
            and k.py_func.__module__.startswith("limphome") for s in k.signatures}

runpy.run_path("deploy/compile_kernels.py")
in_image = compiled()
case = random_case(pathlib.Path(sys.argv[1]), 3, features=("turns",))
site = from_bytes(to_bytes(limphome.load_site(case.folder)))
for search in ("exhaustive", "bounded"):
    limphome.decide(site, case.alarm, case.updates, search=search)
(case.folder / "config.csv").write_text("truck_rules\\nstrict\\n")
limphome.decide(from_bytes(to_bytes(limphome.load_site(case.folder))), case.alarm, case.updates)
assert in_image and compiled() == in_image, {name for name, _ in compiled() - in_image}
"""
    subprocess.run([sys.executable, "-c", check, tmp_path], cwd=ROOT, check=True)


def test_secrets_are_random_private_and_never_overwritten(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first")
    first, second = manifests.new_secrets(folder), manifests.new_secrets(tmp_path_factory.mktemp("second"))
    assert len({*first.values(), *second.values()}) == 4
    assert (folder / ".env").stat().st_mode & 0o777 == 0o600
    with pytest.raises(subprocess.CalledProcessError):
        manifests.new_secrets(folder)
    assert first["LIMPHOME_GATEWAY_TOKEN"] in (folder / ".env").read_text()


def test_the_compose_file_follows_its_schema():
    validate("check-jsonschema", "--builtin-schema", "vendor.compose-spec", COMPOSE_FILE)


@pytest.mark.parametrize("missing", SECRETS)
def test_compose_has_no_default_secret(missing):
    with pytest.raises(LookupError, match=r"secrets\.sh"):
        manifests.compose_services(SECRETS | {missing: ""})


def test_compose_stays_on_loopback_keeps_its_data_and_can_scale():
    services = manifests.compose_services(SECRETS)
    ports = {name: service["ports"] for name, service in services.items() if "ports" in service}
    assert ports == {"store": ["127.0.0.1:6379:6379"], "gateway": ["127.0.0.1:8000:8000"]}
    assert f"store:{services['store']['working_dir']}" in services["store"]["volumes"]
    assert {name for name, service in services.items() if "profiles" in service} == {"webhook", "poller"}
    for name, service in services.items():
        assert "container_name" not in service
        assert service["read_only"]
        assert service["restart"] == ("no" if name == "load" else "unless-stopped")
    assert all(each.grace_s > SHUTDOWN_GRACE_S for each in manifests.compose_containers(SECRETS).values())


def test_the_manifests_follow_their_schemas(built, objects):
    report = validate("kubernetes-validate", "--strict", built)
    assert report.count(" passed ") == sum("keda.sh" not in each["apiVersion"] for each in objects.values())


def test_every_pod_is_confined_probed_and_given_time_to_stop(objects):
    image_user = int(re.search(r"^USER (\d+)", DOCKERFILE, re.M)[1])
    assert not any(kind == "Secret" for kind, _ in objects)
    for name, pod in manifests.pods(objects).items():
        (container,) = pod["spec"]["containers"]
        assert pod["spec"]["securityContext"]["runAsNonRoot"]
        assert name == "store" or pod["spec"]["securityContext"]["runAsUser"] == image_user
        assert pod["spec"]["terminationGracePeriodSeconds"] > SHUTDOWN_GRACE_S
        assert container["securityContext"]["readOnlyRootFilesystem"]
        assert {"livenessProbe", "readinessProbe"} <= set(container)
        assert set(container["resources"]) == {"requests", "limits"}


def test_every_service_reaches_one_workload_inside_the_cluster(objects):
    for service in (each["spec"] for (kind, _), each in objects.items() if kind == "Service"):
        templates = manifests.pods(objects).values()
        (pod,) = (
            each for each in templates if service["selector"].items() <= each["metadata"]["labels"].items()
        )
        ports = {port["name"]: port["containerPort"] for port in pod["spec"]["containers"][0]["ports"]}
        assert all(ports[port["targetPort"]] == port["port"] for port in service["ports"])
        assert "type" not in service


def test_keda_counts_the_alarms_of_this_store_and_never_scales_to_zero(objects):
    scaler, store = objects["ScaledObject", "worker"]["spec"], objects["Service", "store"]
    assert set(scaler) == {"scaleTargetRef", "minReplicaCount", "maxReplicaCount", "triggers"}
    assert 1 <= scaler["minReplicaCount"] < scaler["maxReplicaCount"]
    worker = objects["Deployment", scaler["scaleTargetRef"]["name"]]["spec"]
    assert "replicas" not in worker

    common = {
        "address": f"store.{store['metadata']['namespace']}.svc:{store['spec']['ports'][0]['port']}",
        "stream": Keys.under(Settings().prefix).alarms,
        "consumerGroup": GROUP,
    }
    for trigger in scaler["triggers"]:
        assert trigger["type"] == "redis-streams"
        assert common.items() <= trigger["metadata"].items()
        assert all(isinstance(value, str) for value in trigger["metadata"].values())
        login = objects["TriggerAuthentication", trigger["authenticationRef"]["name"]]["spec"]
        secret = {"parameter": "password", "name": "limphome", "key": "LIMPHOME_REDIS_PASSWORD"}
        assert login == {"secretTargetRef": [secret]}
    waiting, in_flight = (trigger["metadata"] for trigger in scaler["triggers"])
    assert int(waiting["lagCount"]) > 0
    processes = int(worker["template"]["spec"]["containers"][0]["args"][-1])
    assert int(in_flight["pendingEntriesCount"]) < processes * Settings().in_flight_per_process


def test_the_files_and_their_guide_name_only_real_settings():
    files = [COMPOSE_FILE, ROOT / "docs" / "deploy.md", *DEPLOY.rglob("*.yaml"), *DEPLOY.rglob("*.sh")]
    named = {name for file in files for name in re.findall(r"LIMPHOME_(\w*[A-Z])\b", file.read_text())}
    assert {name.lower() for name in named} <= {*Settings.model_fields, "data_dir", "cache_dir"}


def test_the_alerts_name_only_real_metrics():
    (group,) = yaml.safe_load((DEPLOY / "prometheus-rules.yaml").read_text())["groups"]
    named = {name for rule in group["rules"] for name in re.findall(r"limphome_(\w+)", rule["expr"])}
    counters = {f"{name}_total" for name in (*metrics.COUNTERS, metrics.DEAD_LETTERS[0])}
    assert "oldest_alarm_age_seconds" in named
    assert named <= {*metrics.GAUGES, *metrics.FEED_GAUGES, *counters, metrics.STORE_UP[0]}
