"""Binary files: raw captures, NumPy and MATLAB arrays, SigMF recordings and WAV."""
