"""Section V of the paper: stations and APs, the four schemes, and the studies that compare them."""

from pfopt.wlan.layout import Layout
from pfopt.wlan.mac import ratios_from_shares, shares_from_ratios
from pfopt.wlan.radio import Radio
from pfopt.wlan.rate_table import RateTable
from pfopt.wlan.schemes import SCHEMES, airtime, jain, outage, throughput
from pfopt.wlan.site import Site, generate
from pfopt.wlan.studies import Study, study

__all__ = [
    "SCHEMES",
    "Layout",
    "Radio",
    "RateTable",
    "Site",
    "Study",
    "airtime",
    "generate",
    "jain",
    "outage",
    "ratios_from_shares",
    "shares_from_ratios",
    "study",
    "throughput",
]
