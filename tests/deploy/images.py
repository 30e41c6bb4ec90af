"""The images that the deployment names, or stand-ins from Debian's packages where they cannot be pulled.

A stand-in has the official image's user, paths, command and stop signal, under a name of its own.
"""
import functools
import subprocess
import sys
import tempfile

BASE = "debian:12-slim"
INSTALL = "RUN apt-get update -qq && apt-get install -y -qq --no-install-recommends"
RECIPES = {
    "redis": f"""
RUN groupadd -r -g 999 redis && useradd -r -g redis -u 999 redis
{INSTALL} redis-server && install -d -o redis -g redis /data
VOLUME /data
WORKDIR /data
ENTRYPOINT ["sh", "-c", "chown -R redis . && exec setpriv --reuid 999 --regid 999 --clear-groups \\"$@\\"", "sh"]
CMD ["redis-server"]""",
    "haproxy": f"""
{INSTALL} haproxy && groupmod -g 99 haproxy && usermod -u 99 haproxy
USER haproxy
STOPSIGNAL SIGUSR1
CMD ["haproxy", "-W", "-db", "-f", "/usr/local/etc/haproxy/haproxy.cfg"]""",
    "prometheus": f"""
{INSTALL} prometheus && install -d -o nobody -g nogroup /prometheus
USER nobody
VOLUME /prometheus
WORKDIR /prometheus
ENTRYPOINT ["prometheus"]
CMD ["--config.file=/etc/prometheus/prometheus.yml", "--storage.tsdb.path=/prometheus"]""",
    "router": f"{INSTALL} iproute2",
}


def succeeds(*words: str) -> bool:
    try:
        return subprocess.run(words, capture_output=True, timeout=600).returncode == 0
    except subprocess.TimeoutExpired:
        return False


def is_here(image: str) -> bool:
    return succeeds("docker", "image", "inspect", image)


def stand_in(kind: str) -> str:
    image = f"rumbo-stand-in-{kind}"
    if is_here(image):
        return image
    if kind != "debian":
        subprocess.run(["docker", "build", "--quiet", "--tag", image, "-"], text=True, check=True,
                       stdout=subprocess.DEVNULL, input=f"FROM {image_for(BASE)}\n{RECIPES[kind]}")
        return image
    with tempfile.TemporaryDirectory() as root:
        subprocess.run(["sh", "-ec", """
            debootstrap --variant=minbase bookworm "$0" > /dev/null
            printf '#!/bin/sh\\nexit 101\\n' > "$0/usr/sbin/policy-rc.d"
            chmod 755 "$0" "$0/usr/sbin/policy-rc.d"
            rm "$0"/var/cache/apt/archives/*.deb
            tar -C "$0" -c . | docker import - "$1"
            """, root, image], check=True)
    return image


@functools.cache
def image_for(official: str) -> str | None:
    """None if it can be neither pulled nor made."""
    if is_here(official) or succeeds("docker", "pull", official):
        return official
    kind = official.split(":")[0].split("/")[-1]
    image = stand_in(kind) if official == BASE or kind in RECIPES else None
    print(f"{official} cannot be pulled;", f"{image} stands in" if image else "it is not run", file=sys.stderr)
    return image
