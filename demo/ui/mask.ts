/** The canvas on which missing pixels are painted. */
export class MaskPainter {
  private readonly pen: CanvasRenderingContext2D;
  private last?: [number, number];

  constructor(
    private readonly canvas: HTMLCanvasElement,
    private readonly brushSize: () => number,
    onStroke: () => void,
  ) {
    this.pen = canvas.getContext('2d', { willReadFrequently: true })!;
    canvas.addEventListener('pointerdown', (event) => {
      canvas.setPointerCapture(event.pointerId);
      this.last = this.pixelAt(event);
      this.extend(event);
    });
    canvas.addEventListener('pointermove', (event) => this.extend(event));
    canvas.addEventListener('lostpointercapture', () => {
      this.last = undefined;
      onStroke();
    });
  }

  /** Resizing a canvas clears it. */
  reset(width: number = this.canvas.width, height: number = this.canvas.height): void {
    [this.canvas.width, this.canvas.height] = [width, height];
  }

  scratch(): void {
    const { width, height } = this.canvas;
    for (let k = 0; k < 5; k++) {
      this.stroke([0.06 * width, (0.1 + 0.2 * k) * height], [0.94 * width, (0.1 + 0.2 * ((k + 2) % 5)) * height], 1.3);
    }
  }

  scatter(): void {
    for (let k = 0; k < 150; k++) {
      const spot: [number, number] = [Math.random() * this.canvas.width, Math.random() * this.canvas.height];
      this.stroke(spot, spot, this.brushSize() / 2);
    }
  }

  read(): Uint8Array {
    const { data } = this.pen.getImageData(0, 0, this.canvas.width, this.canvas.height);
    return new Uint8Array(data.length / 4).map((_, pixel) => Number(data[4 * pixel + 3] > 127));
  }

  private pixelAt({ clientX, clientY }: PointerEvent): [number, number] {
    const { width, height } = this.canvas;
    const box = this.canvas.getBoundingClientRect();
    const zoom = Math.min(box.width / width, box.height / height);
    return [
      (clientX - box.left - box.width / 2) / zoom + width / 2,
      (clientY - box.top - box.height / 2) / zoom + height / 2,
    ];
  }

  private extend(event: PointerEvent): void {
    if (this.last) this.stroke(this.last, (this.last = this.pixelAt(event)), this.brushSize());
  }

  /** `size` is in hundredths of the picture's longer side. */
  private stroke(from: [number, number], to: [number, number], size: number): void {
    const { pen, canvas } = this;
    Object.assign(pen, {
      strokeStyle: '#ff2d78',
      lineCap: 'round',
      lineWidth: (size * Math.max(canvas.width, canvas.height)) / 100,
    });
    pen.beginPath();
    pen.moveTo(...from);
    pen.lineTo(to[0] + 0.01, to[1]);
    pen.stroke();
  }
}
