"""Rates that vary from slot to slot: the optimum in hindsight, the online scheduler, and an audit of any scheduler.

A *trace* is an array of rates: slots x users, or slots x users x channels.
"""

from pfopt.fading.auditing import Audit, audit
from pfopt.fading.hindsight import Optimum, optimum
from pfopt.fading.online import Schedule, schedule
from pfopt.fading.radio import rayleigh

__all__ = ["Audit", "Optimum", "Schedule", "audit", "optimum", "rayleigh", "schedule"]
