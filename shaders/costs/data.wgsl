// A cost's weights, its centre and any third array. Each may be a single value that stands for all, and then has a mask of 0.

struct CostLayout { weightMask: u32, centerMask: u32, centerStart: u32, parameterMask: u32, parameterStart: u32 }
struct CostScale { value: f32 }
@group(0) @binding(14) var<storage, read> costData: array<f32>;
@group(0) @binding(15) var<uniform> costLayout: CostLayout;
@group(0) @binding(16) var<uniform> costScale: CostScale;

fn weightAt(block: u32) -> f32 {
  return costScale.value * costData[block & costLayout.weightMask];
}

fn centerAt(i: u32) -> f32 {
  return costData[costLayout.centerStart + (i & costLayout.centerMask)];
}

fn parameterAt(i: u32) -> f32 {
  return costData[costLayout.parameterStart + (i & costLayout.parameterMask)];
}
