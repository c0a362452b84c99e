// Plans the beams for radiotherapy when the prescription cannot be met, and prints a dose–volume table.
import { applyOperator, project } from 'dykstra-webgpu';
import { pencilBeams, PRESCRIPTION } from './data/pencil-beams.mjs';

const doses = pencilBeams({ radius: 28.85, beams: 15, beamlets: 35 });
const operatorOf = (name) => ({ type: 'dense', matrix: doses[name] });
const plan = await project(
  {
    point: 0,
    shape: [15 * 35],
    constraints: [
      ...Object.keys(doses).map((name) => ({
        name,
        operator: operatorOf(name),
        set: { type: 'box', ...PRESCRIPTION[name] },
      })),
      { name: 'fluence', set: { type: 'box', lower: 0 } },
    ],
  },
  { leastViolation: true },
);
console.log(plan.message);

// D95 is the dose that 95% of a structure's volume gets at least.
const shares = [98, 95, 50, 5, 2];
console.log(['Gy'.padEnd(7), ...shares.map((share) => `D${share}`.padStart(6)), '  asked'].join(''));
for (const [name, { lower = 0, upper }] of Object.entries(PRESCRIPTION)) {
  const sorted = applyOperator(operatorOf(name), plan.x).data.sort();
  const cells = shares.map((share) => sorted[Math.floor((1 - share / 100) * sorted.length)].toFixed(1).padStart(6));
  console.log([name.padEnd(7), ...cells, `  ${lower} to ${upper}`].join(''));
}
