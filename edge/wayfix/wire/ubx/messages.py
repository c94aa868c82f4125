"""The UBX messages that wayfix knows, each as its class and id in one number."""

NAV_POSECEF = 0x0101
NAV_POSLLH = 0x0102
NAV_STATUS = 0x0103
NAV_ATT = 0x0105
NAV_SOL = 0x0106
NAV_PVT = 0x0107
NAV_VELECEF = 0x0111
NAV_VELNED = 0x0112
NAV_HPPOSECEF = 0x0113
NAV_HPPOSLLH = 0x0114
NAV_PVAT = 0x0117
NAV_TIMEGPS = 0x0120
NAV_TIMEUTC = 0x0121
RXM_RAW = 0x0210
RXM_SFRB = 0x0211
RXM_SFRBX = 0x0213
RXM_RAWX = 0x0215
RXM_EPH = 0x0231
ACK_NAK = 0x0500
ACK_ACK = 0x0501
CFG_PRT = 0x0600
CFG_MSG = 0x0601
CFG_RATE = 0x0608
CFG_NAV5 = 0x0624
CFG_ITFM = 0x0639
CFG_VALSET = 0x068A
MON_VER = 0x0A04
MON_HW = 0x0A09
MON_RF = 0x0A38
AID_HUI = 0x0B02
AID_EPH = 0x0B31
TIM_TP = 0x0D01
ESF_MEAS = 0x1002
ESF_RAW = 0x1003
SEC_SIG = 0x2709

DEAD_RECKONING_ONLY, FIX_2D, FIX_3D, FIX_WITH_DEAD_RECKONING = 1, 2, 3, 4  # fixType
PER_DEGREE = 10000000  # of latitude and longitude
SYSTEMS = "GSEC?JRI"  # by gnssId
SYSTEM_LETTERS = tuple(SYSTEMS)  # since indexing a string makes a new one


def fix_status(flags: int) -> str:
    """From the flags of NAV-PVT, NAV-PVAT or NAV-SOL: carrSoln in the top two bits, and diffSoln."""
    return "fixed" if flags & 0x80 else "float" if flags & 0x40 else "differential" if flags & 2 else "single"
