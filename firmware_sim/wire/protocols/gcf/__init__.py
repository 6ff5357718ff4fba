"""Güralp's GCF over a serial line, with block recovery."""

from firmware_sim.wire.codec import Codec
from firmware_sim.wire.protocols.gcf.receiver import GcfReceiver
from firmware_sim.wire.protocols.gcf.sender import GcfSender

CODEC = Codec(sender=GcfSender, receiver=GcfReceiver)
