// A cost's weights, its centre and any third array. Each may be a single value that stands for all.

struct CostLayout { weightStride: u32, centerStride: u32, centerStart: u32, parameterStride: u32, parameterStart: u32 }
struct CostScale { value: f32 }
@group(0) @binding(14) var<storage, read> costData: array<f32>;
@group(0) @binding(15) var<uniform> costLayout: CostLayout;
@group(0) @binding(16) var<uniform> costScale: CostScale;

fn weightAt(block: u32) -> f32 {
  return costScale.value * costData[block * costLayout.weightStride];
}

fn centerAt(i: u32) -> f32 {
  return costData[costLayout.centerStart + i * costLayout.centerStride];
}

fn parameterAt(i: u32) -> f32 {
  return costData[costLayout.parameterStart + i * costLayout.parameterStride];
}
