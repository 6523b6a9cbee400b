"""What the cells of a routed ECP5 do. No packaged tool turns its bitstream into a netlist."""

from greenmachine.boards.verify.routed import ONE, ZERO, Cell, CellModels, Netlist, RamPort

_SHOWS = {"NORMAL": "last", "WRITETHROUGH": "new", "READBEFOREWRITE": "old"}
# A LUT RAM's write address and data pass through the inputs of a third slice.
_WRITE_ADDRESS, _WRITE_DATA = ("D0", "B0", "C0", "A0"), ("C1", "A1", "D1", "B1")


def _input(cell: Cell, port: str, default: str = ONE) -> str:
    """An input behind its multiplexer, which can tie it or invert it."""
    net = cell.net(port, default)
    return {"0": ZERO, "1": ONE, "INV": f"!{net}"}.get(cell.text(f"{port}MUX"), net)


def _lut(netlist: Netlist, cell: Cell) -> None:
    mode, table, inputs = cell.text("MODE"), cell.number("INITVAL"), cell.nets(*"ABCD")
    if mode == "CCU2":
        carry = cell.net("FCI", ZERO)
        value, carry_out = netlist.carry_lut(table, inputs, carry)
        if cell.text("CCU2_INJECT1", "YES") == "YES":  # The chain passes by, and adds nothing.
            carry_out = f"{value} & {carry}"
        else:
            value = f"{value} ^ {carry}"
        netlist.assign(cell.net("FCO", ""), carry_out)
    elif mode == "DPRAM":
        at = cell.nets("WAD3", "WAD1", "WAD2", "WAD0")
        clk, write = _input(cell, "WCK"), _input(cell, "WRE")
        value = netlist.lut_ram(table, clk, write, at, cell.net("WD"), inputs)
    else:
        value = netlist.lut(table, inputs)
    netlist.assign(cell.net("F", ""), value)
    high, low = cell.net("FXB", cell.net("F1")), cell.net("FXA", f"({value})")
    netlist.assign(cell.net("OFX", ""), f"{cell.net('M')} ? {high} : {low}")


def _lut_ram_writer(netlist: Netlist, cell: Cell) -> None:
    for bus, sources in (("WADO", _WRITE_ADDRESS), ("WDO", _WRITE_DATA)):
        for n, source in enumerate(sources):
            netlist.assign(cell.net(f"{bus}{n}", ""), cell.net(source))


def _flip_flop(netlist: Netlist, cell: Cell) -> None:
    d = cell.net("DI" if cell.text("SD") == "1" else "M")
    controls = _input(cell, "CLK"), _input(cell, "CE"), _input(cell, "LSR", ZERO)
    netlist.flip_flop(cell.net("Q", ""), d, *controls, int(cell.text("REGSET") == "SET"))


def _block_ram(netlist: Netlist, cell: Cell) -> None:
    def port(side: str, writes_from: str, reads_to: str) -> RamPort:
        outputs = [cell.net(f"DO{half}{n}", "") for half in reads_to for n in range(18)]
        if cell.text(f"REGMODE_{side}") == "OUTREG":
            controls = [_input(cell, f"{name}{side}") for name in ("CLK", "OCE", "RST")]
            outputs = [net and netlist.registered(net, *controls) for net in outputs]
        return RamPort(
            cell.number(f"DATA_WIDTH_{side}"),
            _SHOWS[cell.text(f"WRITEMODE_{side}", "NORMAL")],
            clk=_input(cell, f"CLK{side}"),
            enable=_input(cell, f"CE{side}"),
            write=_input(cell, f"WE{side}"),
            reset=_input(cell, f"RST{side}"),
            address=[_input(cell, f"AD{side}{n}") for n in range(14)],
            data_in=[_input(cell, f"DI{half}{n}") for half in writes_from for n in range(18)],
            data_out=outputs,
        )

    rows = [cell.number(f"INITVAL_{row:02X}") for row in range(64)]
    words = (row >> at & 0x3FFFF for row in rows for at in range(0, 320, 20))
    init = sum(word << 18 * n for n, word in enumerate(words))
    # At 36 bits, port A only writes and port B only reads, and each takes the other's pins too.
    reads_wide = cell.number("DATA_WIDTH_B") == 36
    a, b = port("A", "AB", "" if reads_wide else "A"), port("B", "B", "AB" if reads_wide else "B")
    netlist.block_ram(init, a, b)


def _pll(netlist: Netlist, cell: Cell) -> None:
    netlist.pll(
        cell.number("CLKFB_DIV") * cell.number("CLKOP_DIV"),
        cell.number("CLKI_DIV") * cell.number("CLKOS_DIV"),
        reference=cell.net("CLKI"),
        running=f"{cell.net('CLKFB')} & !{cell.net('RST', ZERO)} & !{cell.net('STDBY', ZERO)}",
        clk=cell.net("CLKOS", ""),
        locked=cell.net("LOCK", ""),
    )
    netlist.assign(cell.net("CLKOP", ""), ONE)  # So it runs only if the loop is closed.


def _pad(netlist: Netlist, cell: Cell) -> None:
    if cell.text("DIR") == "INPUT":
        netlist.assign(cell.net("O", ""), cell.net("B"))
    else:
        netlist.assign(cell.net("B"), f"{cell.net('T', ZERO)} ? 1'bz : {cell.net('I')}")


CELLS: CellModels = {
    "TRELLIS_COMB": _lut,
    "TRELLIS_RAMW": _lut_ram_writer,
    "TRELLIS_FF": _flip_flop,
    "TRELLIS_IO": _pad,
    "DP16KD": _block_ram,
    "EHXPLLL": _pll,
    "DCCA": lambda netlist, cell: netlist.assign(cell.net("CLKO", ""), cell.net("CLKI")),
}
