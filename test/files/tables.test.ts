import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { decodeArray, encodeArray } from '../../src/io/index.js';
import { signalsOf } from '../../src/io/table/signals.js';

const read = (text, options) => decodeArray(Buffer.from(text), 'a.csv', options);
const written = (array) => Buffer.from(encodeArray(array, 'a.csv')).toString();

test.each([
  ["R's write.csv", '"","V1","V2"\n"1",1.5,2.5\n"2",3.5,-4.5\n', /column 1 was taken as labels/],
  ["R's write.table", '"V1" "V2"\n"1" 1.5 2.5\n"2" 3.5 -4.5\n', /column 1/],
  ["R's write.csv2", '"";"V1";"V2"\n"a b";1,5;2,5\n"c;d";3,5;-4,5\n', /column 1/],
  ['a filtered index', ',a,b\n2,1.5,2.5\n5,3.5,-4.5\n', /column 1/],
  ['an index under numbered columns', ',0,1\n2,1.5,2.5\n5,3.5,-4.5\n', /header.*column 1/],
  ['a named index', 'id,a,b\n17,1.5,2.5\n12,3.5,-4.5\n', /column 1/],
  ['names and no header', 'gold,1.5,2.5\nrun #2,3.5,-4.5\n', /column 1/],
  ['dates and times', 'when,a,b\n2024-01-01 10:00,1.5,2.5\n2024-01-02 10:00,3.5,-4.5\n', /column 1/],
  ['dotted dates', 'Datum;a;b\n1.10.2024;1,5;2,5\n2.10.2024;3,5;-4,5\n', /column 1/],
  ['years as a header', 'country,2020,2021\nPeru,1.5,2.5\nChad,3.5,-4.5\n', /header/],
  ['a last column of labels', 'a,b,kind\n1.5,2.5,x\n3.5,-4.5,y\n', /column 3/],
  ['empty cells between columns', 'a,,b\n1.5,,2.5\n3.5,,-4.5\n', /column 2/],
  ['two columns of labels', 'site\tday\ta\tb\nN\tMon\t1.5\t2.5\nS\tTue\t3.5\t-4.5\n', /column 1.*column 2/],
])('%s are set aside, named, and written back', async (_, text, note) => {
  const table = await read(text);
  expect([[...table.data], table.shape]).toEqual([
    [1.5, 2.5, 3.5, -4.5],
    [2, 2],
  ]);
  expect(table.origin.notes.join()).toMatch(note);
  expect(written(table)).toBe(text);
});

test.each([
  ['0,1,2\n1.5,2.5,3.5\n', [1.5, 2.5, 3.5]],
  ['0\n1.5\n2.0\n', [1.5, 2]],
  ['0\n0.1\n-0.2\n', [0, 0.1, -0.2]],
  ['0,1\n1,0\n', [0, 1, 1, 0]],
  ['a;b\n12 %;7,5%\n', [0.12, 0.075]],
  ['n\n"1,234.5"\n"2,000"\n17\n', [1234.5, 2000, 17]],
  ['n;m\n1.234,5;2.000\n', [1234.5, 2000]],
  ['prix\n1 234,5\n2 345,5\n', [1234.5, 2345.5]],
  ['1\u202f234,5\n12,25\n', [1234.5, 12.25]],
])('%j reads as %j', async (text, values) => expect([...(await read(text)).data]).toEqual(values));

test.each([
  ['<0.01\n0.4\n0.9\n', /line 1, column 1: "<0.01"/],
  ['a\n(0.5)\n0.4\n', /line 2.*minus sign/],
  ['v\n0.2\n""\n0.4\n', /line 3.*missing/],
  ['v\nNA\n0.2\n', /line 2.*missing/],
  ['a,b\n1,\n3,4\n', /line 2, column 2.*missing/],
  [',2.5\n3.5,4.5\n', /line 1, column 1.*missing/],
  ['1x,2,3\n4,5,6\n7,8,9\n', /line 1, column 1/],
  ['level\nabout 7.4\n7.5\n7.2\n', /line 2, column 1/],
  ['t,v\nabout 0,7.4\n1,7.5\n2,7.2\n3,7.1\n', /line 2, column 1/],
  ['count\n"1,200"\n987\n', /thousands/],
  ['0\n7.4\n7.5\n7.2\n', /header/],
])('%j is refused', (text, message) => expect(read(text)).rejects.toThrow(message));

test('missing cells are holes where holes are wanted', async () => {
  expect([...(await read('a,b\n1,\nNA,4\n', { holes: true })).data]).toEqual([1, NaN, NaN, 4]);
});

test('a time column is split off, and joins a result again', async () => {
  const { signals, join } = signalsOf(await read('time,value\n0,5\n0.5,7\n1,6\n'));
  expect([[...signals.data], [...join([1, 2, 3])]]).toEqual([
    [5, 7, 6],
    [0, 1, 0.5, 2, 1, 3],
  ]);
  expect([...signalsOf(await read('value,time\n5,0\n7,1\n6,2\n')).signals.data]).toEqual([5, 7, 6]);
  expect(signalsOf(await read('1,5\n0.5,7\n1,6\n'))).toBeUndefined();
});

describe('time is told by its values as well as its name', () => {
  const wobble = (k, pace) => (Math.sin(pace * k) + 0.1).toFixed(2);
  const tableOf = (head, row) => head + Array.from({ length: 40 }, (_, k) => `${row(k).join(',')}\n`).join('');
  const logged = (k) => [k / 2, wobble(k, 1), wobble(k, 2)];

  test.each([
    ['under a title', tableOf('Weather,,\n,,\ntime,a,b\n', logged), [0]],
    ['under a title, with units', tableOf('Weather,,\ntime,a,b\n-,1/s,-\n', logged), [0]],
    ['in another language', tableOf('Zeit,Druck,Wärme\n', logged), [0]],
    ['with no header', tableOf('', logged), [0]],
    ['at uneven steps', tableOf('elapsed,a,b\n', (k) => [k * k, wobble(k, 1), wobble(k, 2)]), [0]],
    ['last, and rounded', tableOf('a,b,elapsed\n', (k) => [wobble(k, 1), wobble(k, 2), (k / 30).toFixed(2)]), [2]],
    ['last, uneven and unnamed', tableOf('v,ts\n', (k) => [wobble(k, 1), 1.7e9 + k * k]), [1]],
    [
      'as a calendar',
      tableOf('year,month,v\n', (k) => [2000 + Math.floor(k / 12), 1 + (k % 12), wobble(k, 1)]),
      [0, 1],
    ],
    ['beside a counter', tableOf('n,elapsed,a\n', (k) => [k, 9 - k / 8, wobble(k, 1)]), [0, 1]],
    ['beside a signal that only rises', tableOf('elapsed,growth\n', (k) => [k, k ** 3]), [0]],
    ['but not where there is none', tableOf('a,b\n', (k) => [wobble(k, 1), wobble(k, 2)]), []],
    ['nor in a picture of a slope', tableOf('', (k) => Array.from({ length: 30 }, (_, j) => k + j + 0.5)), undefined],
  ])('%s', async (_, text, times) => expect(signalsOf(await read(text))?.times).toEqual(times));
});

test('gzipped text and unsigned Matrix Market entries are read', async () => {
  const text = '%%MatrixMarket matrix coordinate unsigned-integer general\n1 2 1\n1 2 7\n';
  expect([...(await decodeArray(gzipSync(text), 'a.mtx.gz')).data]).toEqual([0, 7]);
  expect([
    ...(await decodeArray(encodeArray({ data: Float64Array.of(0, 1, 2), shape: [1, 3] }, 'a.csv.gz'), 'a.csv.gz')).data,
  ]).toEqual([0, 1, 2]);
});

test('a table reads the same however it is cut into pieces', async () => {
  const number = fc.oneof(
    fc.double({ min: -1e9, max: 1e9, noNaN: true }),
    fc.integer().map((n) => n / 1000),
  );
  const property = fc.asyncProperty(
    fc.array(fc.tuple(number, number), { minLength: 2, maxLength: 400, size: 'max' }),
    fc.integer({ min: 2, max: 99 }),
    async (rows, length) => {
      const bytes = Buffer.from(`é,a,b\r\n${rows.map((row, k) => `ü${k},${row}\r\n`).join('')}`);
      async function* pieces() {
        for (let at = 0; at < bytes.length; at += length) yield bytes.subarray(at, at + length);
      }
      const { data, origin } = await decodeArray(pieces(), 'a.csv');
      expect([[...data], origin.notes.length]).toEqual([rows.flat().map((value) => value + 0), 2]);
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 40 });
});

test.each([
  ['a row of units', 'time,value\n-,mV\n0,0.5\n1,2\n'],
  ['a unit that starts with a digit', 'time,value\n-,1/s\n0,0.5\n1,2\n'],
  ['a dash for every unit', 'time,value\n-,-\n0,0.5\n1,2\n'],
  ['a title', 'Log,\n,\ntime,value\n0,0.5\n1,2\n'],
  ['units for every column', 'time,value\ns,mV\n0,0.5\n1,2\n'],
  ['an empty column', 'time,blank,value\n0,,0.5\n1,,2\n'],
  ['an empty last column', 'time,value,remarks\n0,0.5,\n1,2,\n'],
])('a table with %s is read, and written back as it was', async (_, text) => {
  const array = await decodeArray(Buffer.from(text), 'a.csv');
  expect([[...array.data], array.origin.table.names]).toEqual([
    [0, 0.5, 1, 2],
    ['time', 'value'],
  ]);
  expect(Buffer.from(encodeArray(array, 'a.csv')).toString()).toBe(text);
});

test('a column that is empty only at first is not dropped', async () => {
  const text = Buffer.from(`a,b,c\n${'1,,2\n'.repeat(300)}1,5,2\n`);
  await expect(decodeArray(text, 'a.csv')).rejects.toThrow(/line 302 has a number in column 2/);
  expect((await decodeArray(text, 'a.csv', { holes: true })).shape).toEqual([301, 3]);
});
