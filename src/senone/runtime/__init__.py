"""What every loop runs on: compiling, SIMD, ragged arrays, the parallel map, progress, extras."""
