#!/bin/sh
# Starts Mosquitto in its container, with a password file made from the environment.
set -eu

passwords=/etc/mosquitto/passwords
rm -f "$passwords"
(
    umask 077
    printf '%s:%s\n' \
        agc "${AGC_MQTT_PASSWORD:?}" \
        bridge "${BRIDGE_PASSWORD:?}" \
        scheduler "${SCHEDULER_PASSWORD:?}" >"$passwords"
)
# Hashes the file in place.
mosquitto_passwd -U "$passwords"
# Mosquitto gives up root before it opens either.
chown mosquitto "$passwords" /var/lib/mosquitto
exec mosquitto -c /etc/mosquitto/mosquitto.conf
