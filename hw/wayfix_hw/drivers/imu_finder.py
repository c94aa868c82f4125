"""Finds out which IMU is on a bus, and imports that one's driver alone."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix_hw.boards.base import Board, Registers
    from wayfix_hw.drivers.imu_chip import ImuChip
    from wayfix_hw.settings import ImuChipSettings

_ADDRESSES = (0x68, 0x69, 0x6B, 0x6A)
_CLONE = ("mpu6050", "Mpu6500", "MPU-6500 clone")
# By register and identity: module, class and name. An MPU has trim values at the later registers.
_IDENTITIES = (
    (
        0x75,
        {
            0x68: ("mpu6050", "Mpu6050", "MPU-6050"),
            0x70: ("mpu6050", "Mpu6500", "MPU-6500"),
            0x71: ("mpu6050", "Mpu6500", "MPU-9250"),
            0x73: ("mpu6050", "Mpu6500", "MPU-9255"),
            0x72: _CLONE,
            0x98: _CLONE,
            0x47: ("icm42688", "Icm42688", "ICM-42688-P"),
        },
    ),
    (0x0F, {0x6C: ("lsm6dso", "Lsm6dso", "LSM6DSO")}),
    (0x00, {0xEA: ("icm20948", "Icm20948", "ICM-20948"), 0x24: ("bmi270", "Bmi270", "BMI270")}),
)


def _module_of(chip: str) -> str:
    """Boards sold as one MPU often carry another."""
    return "mpu6050" if chip.startswith("mpu") else "lsm6dso" if chip == "lsm6dso32" else chip


def _identify(bus: "Registers", is_on_spi: bool) -> "tuple[tuple[int, int], tuple[str, str, str] | None]":
    """The register that told and its value, and the driver. For an unknown chip, the first register."""
    reply, first = memoryview(bytearray(2)), -1
    for register, drivers in _IDENTITIES:
        bus.read_into(register, reply)
        value = reply[1] if is_on_spi and not register and reply[1] == 0x24 else reply[0]  # a BMI270's lag
        if value in drivers:
            return (register, value), drivers[value]
        first = value if first < 0 else first
    return (_IDENTITIES[0][0], first), None


def _answers(board: "Board", settings: "ImuChipSettings", address: int) -> bool:
    bus = board.open_i2c(settings.bus, address)
    try:
        bus.read_into(0, memoryview(bytearray(1)))
    except OSError:
        return False
    finally:
        bus.close()
    return True


def _open_i2c(board: "Board", settings: "ImuChipSettings") -> "Registers":
    """Without an address in the rig, the first at which a known chip is. A clock chip may share the bus."""
    given = settings.bus.address
    if given and _answers(board, settings, given):
        return board.open_i2c(settings.bus, given)
    found = [address for address in _ADDRESSES if _answers(board, settings, address)]
    if not found:
        raise OSError("nothing answers on I2C; are SDA and SCL swapped, or has it no power?")
    if given:
        raise OSError(f"wrong address: nothing answers at 0x{given:02X}, but a chip does at 0x{found[0]:02X}")
    for address in found[:-1]:
        bus = board.open_i2c(settings.bus, address)
        driver = _identify(bus, False)[1]
        if driver and _module_of(settings.chip) in ("auto", driver[0]):
            return bus
        bus.close()
    return board.open_i2c(settings.bus, found[-1])


def open_bus(board: "Board", settings: "ImuChipSettings") -> "Registers":
    if settings.bus.spi is None:
        return _open_i2c(board, settings)
    from wayfix_hw.drivers.spi_registers import SpiRegisters

    return SpiRegisters(board.open_spi(settings.bus))


def find_chip(bus: "Registers", settings: "ImuChipSettings") -> "ImuChip":
    is_on_spi = settings.bus.spi is not None
    identity, driver = _identify(bus, is_on_spi)
    if driver is None and is_on_spi and identity[1] in (0x00, 0xFF):
        raise OSError("nothing answers on SPI; check CS and power, and whether MOSI and MISO are swapped")
    if driver is None:
        raise OSError(f"its identity is 0x{identity[1]:02X}, which no supported chip has")
    module, kind, name = driver
    if _module_of(settings.chip) not in ("auto", module):
        raise OSError(f'its identity is that of the {name}; set chip = "auto"')
    chip: ImuChip = getattr(__import__("wayfix_hw.drivers." + module, None, None, [kind]), kind)(
        bus, settings.rate_hz
    )
    chip.name, chip.identity, chip.is_on_spi, chip.config = name, identity, is_on_spi, settings.config
    return chip
