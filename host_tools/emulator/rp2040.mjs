// Runs rp2040js for chip.py: node rp2040.mjs NODE_MODULES BOOT_ROM FLASH [probe] [slow] [usb] [reset]
// The chip's writes go to the file FLASH. With `reset`, it starts as after a watchdog reset.
// Each event is a line of JSON on standard output, [kind, microseconds, ...]. Those that ask
// something stop the chip until a line answers them on standard input.
import fs from "node:fs";
import path from "node:path";
import { createRequire } from "node:module";
import { fastPath } from "./thumb.mjs";

const [modules, romFile, flashFile, ...options] = process.argv.slice(2);
const { Simulator, ConsoleLogger, LogLevel, GPIOPinState, I2CMode, USBCDC } = createRequire(
  path.join(modules, "index.js"),
)("rp2040js");

const CYCLE_NS = 8;
const I2C_BIT_NS = 2500;
const TICK_NS = 10e6;
const USB_FRAME_NS = 1e6;
const UART_BYTE_NS = 87e3;
// Typical times of the Pico's W25Q16 flash.
const ERASE_SECTOR_NS = 45e6;
const PROGRAM_PAGE_NS = 0.4e6;
const SIO_GPIO_IN = 4;
const WATCHDOG_TIMED_OUT = 1;
const [SIO_FIFO_STATUS, SIO_FIFO_READ, FIFO_HAS_DATA] = [0x50, 0x58, 1];
const UART_TX_INTERRUPT = 1 << 5;
const RAM = 0x20000000;
const STACK_TOP = 0x20042000;

const { rp2040: mcu, clock } = new Simulator();
const rom = fs.readFileSync(romFile);
const after = (nanos, action) => clock.createAlarm(action).schedule(nanos);

let pending = "";
const tell = (kind, ...values) => {
  pending += JSON.stringify([kind, clock.nanos / 1e3, ...values]) + "\n";
};
const answer = Buffer.alloc(1 << 20);
function ask(...event) {
  tell(...event);
  fs.writeFileSync(1, pending);
  pending = "";
  let size = 0;
  while (answer[size - 1] !== 10) {
    const got = fs.readSync(0, answer, size, answer.length - size);
    if (!got) process.exit(0);
    size += got;
  }
  return JSON.parse(answer.toString("latin1", 0, size));
}

// rp2040js cannot write its flash, so the boot ROM's routines for that become breakpoints.
const flashOnDisk = fs.openSync(flashFile, "r+");
const keep = (start, size) => fs.writeSync(flashOnDisk, mcu.flash, start, size, start);
const flashRoutines = {
  RE([start, size]) {
    mcu.flash.fill(0xff, start, start + size);
    keep(start, size);
    clock.tick((size / 4096) * ERASE_SECTOR_NS);
  },
  RP([start, source, size]) {
    for (let k = 0; k < size; k++) mcu.flash[start + k] &= mcu.readUint8(source + k);
    keep(start, size);
    clock.tick((size / 256) * PROGRAM_PAGE_NS);
  },
  IF() {},
  EX() {},
  FC() {},
};
const routineNames = Object.keys(flashRoutines);
for (let entry = rom.readUInt16LE(0x14); rom.readUInt16LE(entry); entry += 4) {
  const number = routineNames.indexOf(rom.toString("latin1", entry, entry + 2));
  if (number >= 0) {
    const address = rom.readUInt16LE(entry + 2) & ~1;
    rom.writeUInt16LE(0xbe01 + number, address); // bkpt
    rom.writeUInt16LE(0x4770, address + 2); // bx lr
  }
}
mcu.onBreak = (code) => {
  const routine = flashRoutines[routineNames[code - 1]];
  if (routine) routine(mcu.core.registers);
  else ask("halt", "stopped at a breakpoint");
};
mcu.loadBootrom(Uint32Array.from({ length: rom.length / 4 }, (_, k) => rom.readUInt32LE(4 * k)));
mcu.flash.set(fs.readFileSync(flashFile));
mcu.logger = new ConsoleLogger(LogLevel.Error, true);
const watchdog = mcu.peripherals[0x40058];
watchdog.onWatchdogTrigger = () => ask("reset");
if (options.includes("reset")) watchdog.reason = WATCHDOG_TIMED_OUT;

// rp2040js raises the transmit interrupt again as soon as it is cleared, which starves the chip.
// The real one is raised only as the FIFO drains.
const uart = mcu.uart[0];
uart.checkInterrupts = () =>
  mcu.setInterrupt(uart.irq, Boolean(uart.interruptStatus & uart.interruptMask));
let line = [];
uart.onByte = (byte) => {
  uart.interruptStatus |= UART_TX_INTERRUPT;
  uart.checkInterrupts();
  if (byte !== 10) return line.push(byte);
  ask("line", Buffer.from(line).toString());
  line = [];
};

if (options.includes("usb")) {
  const cdc = new USBCDC(mcu.usbCtrl);
  const sent = [];
  cdc.onSerialData = (data) => sent.push(...data);
  cdc.onDeviceConnected = function frame() {
    const room = cdc.txFIFO.size - cdc.txFIFO.itemCount;
    for (const byte of ask("usb", sent.splice(0), room)) cdc.sendSerialByte(byte);
    after(USB_FRAME_NS, frame);
  };
}

const levels = { [GPIOPinState.Low]: 0, [GPIOPinState.High]: 1 };
mcu.gpio.forEach((pin, gpio) => pin.addListener((state) => tell("pin", gpio, levels[state] ?? null)));
const readSio = mcu.sio.readUint32.bind(mcu.sio);
mcu.sio.readUint32 = (offset) => {
  if (offset === SIO_GPIO_IN) {
    for (const [gpio, level] of ask("inputs")) mcu.gpio[gpio].setInputValue(Boolean(level));
  }
  // There is no second core. At a soft reset, the first waits for it to send a zero.
  if (offset === SIO_FIFO_STATUS) return FIFO_HAS_DATA;
  return offset === SIO_FIFO_READ ? 0 : readSio(offset);
};

const i2c = mcu.i2c[0];
let written = null;
let reply = [];
const afterByte = (action) => after(9 * I2C_BIT_NS, action);
function startOrStop(complete) {
  if (written) tell("write", ...written);
  written = null;
  after(I2C_BIT_NS, complete);
}
i2c.onStart = () => startOrStop(() => i2c.completeStart());
i2c.onStop = () => startOrStop(() => i2c.completeStop());
i2c.onConnect = (address, mode) =>
  afterByte(() => {
    reply = ask(mode === I2CMode.Read ? "read" : "address", address);
    if (reply && mode === I2CMode.Write) written = [address, []];
    i2c.completeConnect(Boolean(reply));
  });
i2c.onWriteByte = (byte) => {
  written[1].push(byte);
  afterByte(() => i2c.completeWrite(true));
};
i2c.onReadByte = () => afterByte(() => i2c.completeRead(reply.shift() ?? 0xff));

// The registers of stand_ins.py, where the chip has none.
const [BUFFER, SEND, RECEIVE, PROBE] = [0, 4, 8, 12];
let [buffer, received] = [0, 0];
mcu.peripherals[0x40070] = {
  readUint32(offset) {
    if (offset === BUFFER) return Number(options.includes("probe"));
    return offset === PROBE ? ask("probe") : received;
  },
  writeUint32Atomic(offset, value) {
    if (offset === BUFFER) buffer = value - RAM;
    else if (offset === SEND) tell("send", [...mcu.sram.subarray(buffer, buffer + value)]);
    else if (offset === PROBE) tell("heap", value);
    else if (offset === RECEIVE) {
      const data = ask("receive", value);
      mcu.sram.set(data, buffer);
      received = data.length;
    }
  },
};

const stack = { lowest: STACK_TOP };
(function tick() {
  const typed = ask("tick", STACK_TOP - stack.lowest);
  stack.lowest = STACK_TOP;
  typed.forEach((byte, k) => after(k * UART_BYTE_NS, () => uart.feedByte(byte)));
  after(TICK_NS, tick);
})();

const core = mcu.core;
const run = options.includes("slow") ? () => 0 : fastPath(mcu, stack);
core.PC = 0x10000000;
for (;;) {
  if (core.waiting) {
    clock.tick(clock.nanosToNextAlarm);
    continue;
  }
  const cycles = core.interruptsUpdated ? 0 : run(Math.ceil(clock.nanosToNextAlarm / CYCLE_NS));
  clock.tick((cycles || core.executeInstruction()) * CYCLE_NS);
  if (core.SP < stack.lowest && core.SP >= RAM) stack.lowest = core.SP;
}
