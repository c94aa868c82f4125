"""Monitors of each sensor, and the cross-checks between them. They find faults, and control acts on them.

Unless a comment says otherwise, their limits were chosen on faults put into the Tokyo drive, and so that they
stay silent on the healthy recordings. docs/integrity.md has the principles.
"""
