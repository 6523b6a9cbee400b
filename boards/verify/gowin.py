"""What the cells of a routed Gowin do. Apycula's unpacker leaves out the block RAMs' contents."""

from collections.abc import Callable
from dataclasses import replace

from greenmachine.boards.verify.routed import ONE, ZERO, Cell, CellModels, Netlist, RamPort
from greenmachine.flow.families.gowin import alu_table, require_carry_in

_SHOWS = ("last", "new", "old")


def _lut(netlist: Netlist, cell: Cell) -> None:
    inputs = [cell.net(f"I{n}") for n in range(int(cell.type[-1]))]
    netlist.assign(cell.net("F", ""), netlist.lut(cell.number("INIT"), inputs))


def _alu(netlist: Netlist, cell: Cell) -> None:
    require_carry_in(cell.parameters, cell.connections)
    table, carry = alu_table(cell.parameters), cell.net("CIN", ZERO)
    propagate, carry_out = netlist.carry_lut(table, cell.nets("I0", "I1", "I2", "I3"), carry)
    netlist.assign(cell.net("SUM", ""), f"{propagate} ^ {carry}")
    netlist.assign(cell.net("COUT", ""), carry_out)


def _flip_flop(netlist: Netlist, cell: Cell) -> None:
    reset, value = cell.net("SET", cell.net("RESET", ZERO)), int("S" in cell.type)
    d, clk, enable = cell.nets("D", "CLK", "CE")
    netlist.flip_flop(cell.net("Q", ""), d, clk, enable, reset, value)


def _lut_ram(netlist: Netlist, cell: Cell) -> None:
    at, read_at, data_in, data_out = map(cell.bus, ("WAD", "RAD", "DI", "DO"))
    clk, write = cell.net("CLK"), f"{cell.net('WRE')} & {cell.net('CE')}"
    for n, (bit, output) in enumerate(zip(data_in, data_out, strict=True)):
        init = cell.number(f"INIT_{n}")
        netlist.assign(output, netlist.lut_ram(init, clk, write, at, bit, read_at))


def _block_ram(netlist: Netlist, cell: Cell) -> None:
    def port(side: str, width: str, mode: str, data_in: str, data_out: list[str]) -> RamPort:
        return RamPort(
            cell.number(width),
            _SHOWS[cell.number(mode)],
            clk=cell.net(f"CLK{side}"),
            enable=cell.net(f"CE{side}"),
            write=cell.net(f"WRE{side}", ZERO) if data_in else ZERO,
            reset=cell.net(f"RESET{side}", ZERO),
            address=[cell.net(f"AD{side}{n}") for n in range(14)],
            data_in=[cell.net(f"{data_in}{n}") for n in range(36)],
            data_out=[cell.net(name, "") for name in data_out],
        )

    def pins(bus: str, first: int = 0) -> list[str]:
        return [f"{bus}{n}" for n in range(first, 36)]

    if cell.type == "SP":
        a = port("", "BIT_WIDTH", "WRITE_MODE", "DI", pins("DO"))
        if a.width > 18:  # The upper two bytes have their write enables on the other port's pins.
            a = replace(a, address=[*a.address[:2], *cell.nets("ADB0", "ADB1"), *a.address[4:]])
        b = RamPort(1, "old", ZERO, ZERO, ZERO, ZERO, [ZERO] * 14, [], [])
    elif cell.type == "SDP":  # A narrow read port has the upper half of the pins.
        first = 0 if cell.number("BIT_WIDTH_1") > 18 else 18
        a = port("A", "BIT_WIDTH_0", "WRITE_MODE", "DI", [])
        b = port("B", "BIT_WIDTH_1", "WRITE_MODE", "", pins("DO", first))
    else:
        a = port("A", "BIT_WIDTH_0", "WRITE_MODE0", "DIA", pins("DOA"))
        b = port("B", "BIT_WIDTH_1", "WRITE_MODE1", "DIB", pins("DOB"))

    size = 9 if cell.attributes.get("BSRAM_SUBTYPE", "").strip() == "X9" else 8
    rows = [cell.number(f"INIT_RAM_{row:02X}") for row in range(64)]
    contents = (row >> size * n & (1 << size) - 1 for row in rows for n in range(32))
    netlist.block_ram(sum(byte << 9 * n for n, byte in enumerate(contents)), a, b)


def _pll(netlist: Netlist, cell: Cell) -> None:
    netlist.pll(
        cell.number("FBDIV_SEL") + 1,
        cell.number("IDIV_SEL") + 1,
        reference=cell.net("CLKIN"),
        running=f"!{cell.net('RESET')} & !{cell.net('RESET_P')}",
        clk=cell.net("CLKOUT", ""),
        locked=cell.net("LOCK", ""),
    )


def _gate(output: str, value: str, *inputs: str) -> Callable[[Netlist, Cell], None]:
    """A cell whose output is the expression ``value`` of its inputs."""
    return lambda netlist, cell: netlist.assign(
        cell.net(output, ""), value.format(*cell.nets(*inputs))
    )


CELLS: CellModels = {
    **dict.fromkeys(["LUT1", "LUT2", "LUT3", "LUT4"], _lut),
    **dict.fromkeys(["DFF", "DFFE", "DFFR", "DFFRE", "DFFS", "DFFSE"], _flip_flop),
    **dict.fromkeys(["SP", "SDP", "DP"], _block_ram),
    **{f"MUX2_LUT{n}": _gate("O", "{} ? {} : {}", "S0", "I1", "I0") for n in range(5, 9)},
    **dict.fromkeys(["IBUF", "OBUF", "BUFG"], _gate("O", "{}", "I")),
    "TBUF": _gate("O", "{} ? 1'bz : {}", "OEN", "I"),
    "GOWIN_VCC": _gate("V", ONE),
    "GOWIN_GND": _gate("G", ZERO),
    "ALU": _alu,
    "RAM16SDP4": _lut_ram,
    "rPLL": _pll,
    "PINCFG": lambda netlist, cell: None,  # It frees the configuration pins.
    "GSR": lambda netlist, cell: None,  # Tied off: the design has no global reset.
}
