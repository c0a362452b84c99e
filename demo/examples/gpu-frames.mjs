// Smooths a moving picture that a shader draws. Frames and results stay on the GPU; only the reports come back.
import { createProjector } from 'dykstra-webgpu';
import { create, globals } from 'webgpu';

// In a browser, these two are navigator.gpu and the global GPUBufferUsage.
const [gpu, { GPUBufferUsage }] = [create([]), globals];
const device = await (await gpu.requestAdapter()).requestDevice();
const n = 64;
const [frame, smooth] = [0, 1].map(() => device.createBuffer({ size: 4 * n * n, usage: GPUBufferUsage.STORAGE }));

const code = `
  override time: f32;
  @group(0) @binding(0) var<storage, read_write> frame: array<f32>;
  @compute @workgroup_size(${n}) fn main(@builtin(global_invocation_id) id: vec3u) {
    let disc = 1.0 - smoothstep(14.0, 17.0, distance(vec2f(id.xy), vec2f(30.0 + 0.1 * time, 32.0)));
    frame[id.y * ${n} + id.x] = disc + 0.2 * f32((id.x * id.x * 7u + id.y * id.y * id.y) % 13u) / 13.0;
  }`;
function draw(time) {
  const pipeline = device.createComputePipeline({
    layout: 'auto',
    compute: { module: device.createShaderModule({ code }), constants: { time } },
  });
  const encoder = device.createCommandEncoder();
  const pass = encoder.beginComputePass();
  pass.setPipeline(pipeline);
  pass.setBindGroup(
    0,
    device.createBindGroup({
      layout: pipeline.getBindGroupLayout(0),
      entries: [{ binding: 0, resource: { buffer: frame } }],
    }),
  );
  pass.dispatchWorkgroups(1, n);
  pass.end();
  device.queue.submit([encoder.finish()]);
}

const edges = { operator: { type: 'gradient' }, cost: { type: 'group', groupSize: 2, weight: 0.1 } };
const projector = await createProjector(
  { point: frame, shape: [n, n], penalties: [edges], constraints: [] },
  { device, output: smooth, tolerance: 1e-2 },
);
for (let time = 0; time < 3; time++) {
  draw(time);
  const { status, iterations, distance } = await projector.project(frame, { warmStart: true });
  console.log(`frame ${time}: ${status} in ${iterations} sweeps, moved ${distance.toFixed(1)}`);
}
projector.destroy();
device.destroy();
// Dawn shuts down once nothing holds it.
globalThis.gpu = gpu;
