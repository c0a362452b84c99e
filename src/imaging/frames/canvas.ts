/** Draws a texture on a canvas, whatever format and usage its context has. */
import code from '../../../shaders/frames/canvas.wgsl?raw';
import type { Gpu } from './gpu.js';
import { fitCanvas } from './kinds.js';
import { formatOf } from './texels.js';

const FRAGMENT_STAGE = 2;

interface Drawing {
  pipeline: GPURenderPipeline;
  group: GPUBindGroup;
}

export class Painter {
  private readonly drawings = new Map<string, Promise<Drawing>>();

  constructor(
    private readonly gpu: Gpu,
    private readonly texture: GPUTexture,
  ) {}

  private async prepare(format: GPUTextureFormat, isPremultiplied: boolean): Promise<Drawing> {
    const [{ device, faults }, { texture }] = [this.gpu, this];
    const [group, compiled] = faults.capture(() => {
      const layout = device.createBindGroupLayout({
        entries: [{ binding: 0, visibility: FRAGMENT_STAGE, texture: { sampleType: 'unfilterable-float' } }],
      });
      const switches = `const IS_GREY = ${formatOf(texture).channels === 1}; const IS_SRGB = ${texture.format.endsWith('srgb')};
        const IS_PREMULTIPLIED = ${isPremultiplied};`;
      const module = device.createShaderModule({ code: code + switches });
      return [
        device.createBindGroup({ layout, entries: [{ binding: 0, resource: texture.createView() }] }),
        device.createRenderPipelineAsync({
          layout: device.createPipelineLayout({ bindGroupLayouts: [layout] }),
          vertex: { module },
          fragment: { module, targets: [{ format }] },
        }),
      ] as const;
    });
    return { group, pipeline: await faults.wait(compiled, 'validation') };
  }

  /** A canvas's texture expires when its task ends, so it is asked for only as the commands are submitted. */
  async paint(context: GPUCanvasContext): Promise<void> {
    const { format, alphaMode } = context.getConfiguration?.() ?? { format: context.getCurrentTexture().format };
    const key = `${format} ${alphaMode}`;
    if (!this.drawings.has(key)) this.drawings.set(key, this.prepare(format, alphaMode === 'premultiplied'));
    const { pipeline, group } = await this.drawings.get(key)!;
    this.gpu.queue.push([
      (encoder) => {
        fitCanvas(context, [this.texture.height, this.texture.width]);
        const view = context.getCurrentTexture().createView();
        const pass = encoder.beginRenderPass({ colorAttachments: [{ view, loadOp: 'clear', storeOp: 'store' }] });
        pass.setPipeline(pipeline);
        pass.setBindGroup(0, group);
        pass.draw(3);
        pass.end();
      },
    ]);
  }
}
