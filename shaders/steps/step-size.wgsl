// Row j steps with γ·wⱼ. Weights are stored as roots, so that rows of very unequal size stay in f32's range.

struct StepSize { rootGamma: f32, weighted: u32 }
@group(0) @binding(4) var<uniform> stepSize: StepSize;
@group(0) @binding(5) var<storage, read> rootWeights: array<f32>;

fn rootStep(i: u32) -> f32 {
  if (stepSize.weighted == 1u) {
    return stepSize.rootGamma * rootWeights[i];
  }
  return stepSize.rootGamma;
}
