import { setUpCompare } from './panels/compare.js';
import { setUpPlane } from './panels/plane.js';
import { setUpRates } from './panels/rates.js';
import { setUpRestore } from './panels/restore.js';
import { SceneControls } from './panels/scene-controls.js';
import { setUpVideo } from './panels/video.js';
import { byId, showSliderValues } from './ui/dom.js';
import { SolverClient } from './worker/client.js';

showSliderValues();
// Restoring and comparing share a worker, so that a comparison never competes with a restoration for the machine.
const solver = new SolverClient();
const adapter = await solver.run('adapter', undefined);
const hasGpu = typeof adapter === 'object';
byId('adapter').textContent = hasGpu
  ? `WebGPU adapter: ${adapter.name}.${adapter.software ? ' It is software, so its times say nothing about a GPU, and Automatic uses the CPU.' : ''}`
  : `${adapter}. Everything runs on the CPU instead.`;
for (const id of ['backend', 'video-backend']) byId<HTMLSelectElement>(id).options[1].disabled = !hasGpu;

const scenes = new SceneControls();
setUpRestore(solver, scenes);
setUpVideo(new SolverClient(), hasGpu && !adapter.software);
setUpCompare(solver, scenes, hasGpu);
setUpPlane(new SolverClient());
setUpRates(new SolverClient());
