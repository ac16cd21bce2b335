"""Telematics formats: a vendor's messages in, alarms and updates out. Nothing here knows Redis."""
