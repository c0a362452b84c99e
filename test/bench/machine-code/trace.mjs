// Follows single invocations through a kernel's machine code, to count how often a wave of 64 runs each instruction.
// A mask holds just the invocation's own bit, in all its places. Memory that the host did not fill reads as 0.
import { meaningOf, toBits } from './instructions.mjs';

/** A wave runs an instruction as often as its busiest invocation does. These stand for all. */
const LANES = [0, 5, 37, 63];
const MOST_STEPS = 1e6;
const DESCRIPTOR_BYTES = 16;
const NAMED = { vcc: 's106', vcc_lo: 's106', exec: 's126', exec_lo: 's126' };
const NO_EFFECT = /^(s_waitcnt|s_clause|s_nop|s_barrier|s_setreg|buffer_gl|buffer_store|buffer_atomic|ds_write|ds_add)/;

function parse(listing) {
  const [program, labels] = [[], {}];
  for (const line of listing.split('\n')) {
    if (/^BB\d+:/.test(line)) labels[line.slice(0, -1)] = program.length;
    const [, mnemonic, rest] = /^\t(\w+?)(?:_e32|_e64)?\b([^;]*)/.exec(line) ?? [];
    const operands = rest?.split(',').map((each) => each.trim().split(' ')[0]);
    if (mnemonic) program.push({ mnemonic, operands, offset: Number(/offset:(\d+)/.exec(rest)?.[1] ?? 0) });
  }
  return { program, labels };
}

class Invocation {
  registers = new Map([['s126', 0xffffffff]]);
  condition = 0;

  constructor(lane, buffers) {
    Object.assign(this, { lane, buffers });
  }

  nameOf(operand, k = 0) {
    const [, file, first] = /^([sv])\[?(\d+)/.exec(NAMED[operand] ?? operand) ?? [];
    return file && `${file}${Number(first) + k}`;
  }

  get(operand, k) {
    if (/^-[|sv]/.test(operand)) return (this.get(operand.slice(1)) ^ 0x80000000) >>> 0;
    if (operand === 'src_scc') return Number(Boolean(this.condition));
    if (operand[0] === '|') return this.get(operand.slice(1, -1)) & 0x7fffffff;
    const name = this.nameOf(operand, k);
    if (name) return this.registers.get(name) ?? 0;
    return operand.includes('.') ? toBits(Number(operand)) : Number(operand) >>> 0;
  }

  set(operand, value, k) {
    if (operand[0] !== 'v' || operand.startsWith('vcc') || this.get('exec'))
      this.registers.set(this.nameOf(operand, k), value >>> 0);
  }

  /** A descriptor's first word is its binding, and its third the buffer's size. */
  load({ mnemonic, operands: [to, ...from], offset }) {
    const count =
      Number(/x(\d+)$/.exec(mnemonic)?.[1] ?? (/_b(\d+)$/.exec(mnemonic)?.[1] ?? 32) / 32) *
      (mnemonic.includes('read2') ? 2 : 1);
    const descriptor = mnemonic.startsWith('s_') ? from[0] : from[1];
    const at = from.reduce((sum, operand) => sum + (operand === descriptor ? 0 : this.get(operand)), offset);
    const { words } = (mnemonic.includes('buffer') && this.buffers[this.get(descriptor)]) || {};
    for (let k = 0; k < count; k++) {
      const binding = Math.floor((at + 4 * k) / DESCRIPTOR_BYTES);
      const field = () => [binding, 0, this.buffers[binding].size, 0][(at / 4 + k) % 4];
      this.set(to, mnemonic.startsWith('s_load') ? field() : (words?.[at / 4 + k] ?? 0), k);
    }
  }

  run(instruction) {
    const { mnemonic, operands } = instruction;
    const [to, ...from] = operands;
    const [values, mask] = [from.map((operand) => this.get(operand)), this.get('exec')];
    if (NO_EFFECT.test(mnemonic)) return;
    if (/load|read2?(st64)?_b/.test(mnemonic)) return this.load(instruction);
    if (mnemonic.startsWith('v_mbcnt')) return this.set(to, values[1] + (mnemonic.includes('lo') ? this.lane : 0));
    if (mnemonic.startsWith('s_cselect')) return this.set(to, values[this.condition ? 0 : 1]);
    if (mnemonic === 'v_swap_b32') return [this.set(from[0], this.get(to)), this.set(to, values[0])];
    if (mnemonic.includes('_co_')) {
      const total = values[1] + (mnemonic.includes('add') ? 1 : -1) * (values[2] + Number(Boolean(values[3])));
      return [this.set(to, total), this.set(from[0], -(total !== total >>> 0))];
    }
    const meaning = (instruction.meaning ??= meaningOf(mnemonic.replace('_saveexec', '')));
    if (mnemonic.includes('saveexec'))
      return [this.set(to, mask), this.set('exec', (this.condition = meaning(values[0], mask)))];
    if (mnemonic.includes('_cmp')) {
      const holds = meaning(...operands.slice(-2).map((operand) => this.get(operand)));
      return mnemonic[0] === 's'
        ? (this.condition = holds)
        : this.set(mnemonic.includes('cmpx') ? 'exec' : to, holds & mask);
    }
    const result = meaning(...values, ...(mnemonic.includes('fmac') ? [this.get(to)] : []));
    if (/^s_(and|or|xor|nor|xnor|not|lsh|ashr|abs)/.test(mnemonic)) this.condition = result;
    if (mnemonic === 's_add_u32') this.condition = Number(result >= 2 ** 32);
    this.set(to, result);
    // The compiler also moves two separate numbers at once.
    if (mnemonic === 's_mov_b64') this.set(to, this.nameOf(from[0]) ? this.get(from[0], 1) : -(from[0][0] === '-'), 1);
    else if (mnemonic.endsWith('_b64')) this.set(to, result, 1);
  }

  branches({ mnemonic }) {
    const [, subject, test] = /^s_cbranch_(scc|exec|vcc)(.+)/.exec(mnemonic) ?? [];
    if (!subject) return mnemonic === 's_branch';
    return Boolean(subject === 'scc' ? this.condition : this.get(subject)) === ['1', 'nz'].includes(test);
  }
}

/** The vector instructions that each of these workgroups runs, of `groups` in all. `buffers` are in the order of the descriptors. */
export function vectorInstructionsOf({ listing, knowsGroups }, buffers, groups, picks) {
  const { program, labels } = parse(listing);
  return picks.map((group) => {
    const runs = LANES.map((lane) => {
      const [own, counts] = [new Invocation(lane, buffers), new Uint32Array(program.length)];
      [...(knowsGroups ? [groups, 1, 1] : []), group].forEach((value, k) => own.set(`s${3 + k}`, value));
      own.set('v0', lane);
      for (let at = 0, steps = 0; program[at].mnemonic !== 's_endpgm';) {
        if (++steps > MOST_STEPS) throw new Error('a kernel does not end');
        counts[at]++;
        const instruction = program[at++];
        if (!instruction.mnemonic.includes('branch')) own.run(instruction);
        else if (own.branches(instruction)) at = labels[instruction.operands[0]];
      }
      return counts;
    });
    return program.reduce(
      (sum, { mnemonic }, at) => sum + (mnemonic[0] === 'v' ? Math.max(...runs.map((counts) => counts[at])) : 0),
      0,
    );
  });
}
