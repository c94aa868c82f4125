"""Decoders that several protocols share, for `Context.part`. Each is imported when a stream first needs it.

An import statement takes a board 100,000 instructions even for a loaded module, so it must not run per frame.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.wire.context import Context
    from wayfix.wire.navigation.beidou import Beidou
    from wayfix.wire.navigation.cnav1 import Cnav1
    from wayfix.wire.navigation.glonass import Glonass
    from wayfix.wire.navigation.inav import Inav
    from wayfix.wire.navigation.lnav import Lnav
    from wayfix.wire.services.b2b_pages import B2bPages
    from wayfix.wire.services.has_pages import HasPages


def beidou(context: "Context") -> "Beidou":
    from wayfix.wire.navigation.beidou import Beidou

    return context.part(Beidou)


def cnav1(context: "Context") -> "Cnav1":
    from wayfix.wire.navigation.cnav1 import Cnav1

    return context.part(Cnav1)


def glonass(context: "Context") -> "Glonass":
    from wayfix.wire.navigation.glonass import Glonass

    return context.part(Glonass)


def inav(context: "Context") -> "Inav":
    from wayfix.wire.navigation.inav import Inav

    return context.part(Inav)


def lnav(context: "Context") -> "Lnav":
    from wayfix.wire.navigation.lnav import Lnav

    return context.part(Lnav)


def b2b_pages(context: "Context") -> "B2bPages":
    from wayfix.wire.services.b2b_pages import B2bPages

    return context.part(B2bPages)


def has_pages(context: "Context") -> "HasPages":
    from wayfix.wire.services.has_pages import HasPages

    return context.part(HasPages)
