"""What can be checked of the image and the compose file without a container engine."""

import re
import tomllib

import yaml

from agc.settings.loading import load_settings
from tests.support.cli import ROOT
from tests.support.scraping import DEPLOY

SERVICES = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
DOCKERFILE = (DEPLOY / "Dockerfile").read_text()


def of_all_services(key):
    return [item for service in SERVICES.values() for item in service.get(key, ())]


def test_no_password_has_a_default():
    environments = (service.get("environment", {}) for service in SERVICES.values())
    passwords = [text for env in environments for name, text in env.items() if "PASSWORD" in name]
    assert [bool(re.fullmatch(r"\$\{\w+:\?.*\}", text)) for text in passwords] == [True] * 5


def test_every_port_is_on_loopback_by_default():
    defaults = (re.sub(r"\$\{\w+:-(.*?)\}", r"\1", port) for port in of_all_services("ports"))
    assert {port.split(":")[0] for port in defaults} == {"127.0.0.1"}


def test_every_mounted_file_exists():
    sources = (volume.split(":")[0] for volume in of_all_services("volumes"))
    assert {(DEPLOY / source).exists() for source in sources if source.startswith("./")} == {True}


def test_the_containers_environment_makes_valid_settings(tmp_path):
    environment = dict(re.findall(r"(AGC_\w+)=(\S+)", DOCKERFILE))
    for name, text in SERVICES["agc"]["environment"].items():
        environment[name] = re.sub(r"\$\{\w+:.(.*)\}", r"\1", text)
    (tmp_path / "agc.toml").touch()
    settings = load_settings(tmp_path / "agc.toml", environment)
    assert settings.mqtt.host in SERVICES and settings.data_dir.is_relative_to("/var/lib/agc")


def test_the_image_does_not_run_as_root():
    assert int(re.findall(r"^USER (\d+)", DOCKERFILE, re.M)[-1]) > 0


def test_the_build_context_has_all_that_the_wheel_needs():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    packages = project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    sent = re.findall(r"^!(.+)", (ROOT / ".dockerignore").read_text(), re.M)
    assert {*packages, project["project"]["readme"], "pyproject.toml"} <= set(sent)
