// Turns mean magnitudes into true values, in place; see imaging/noise/rician.ts. The lower limit holds σ.

const FLOOR = 1.5707963;

fn unbias(i: i32) {
  let mean = bitcast<f32>(output[i]) / numbers.low;
  let square = max(max(mean, 0.0) * mean, FLOOR);
  let truth = sqrt(max(square - 1.0 - FLOOR * (FLOOR - 1.0) / square, 0.0));
  output[i] = bitcast<u32>(select(0.0, numbers.low * truth, square > FLOOR));
}
