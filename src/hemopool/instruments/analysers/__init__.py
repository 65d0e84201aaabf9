"""Analysers, which send messages: ASTM E1394 and HL7 v2."""
