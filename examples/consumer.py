"""Print each alert as it is raised: python consumer.py HOST PORT"""

import sys

import msgpack
from paho.mqtt import subscribe


def show(client, userdata, message):
    alert = msgpack.unpackb(message.payload)
    print(f"{alert['stream']}: {alert['text']}", flush=True)


subscribe.callback(show, "edgecpd/alert/#", qos=1, hostname=sys.argv[1], port=int(sys.argv[2]))
