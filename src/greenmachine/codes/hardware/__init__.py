"""What a code's hardware will be, as plain data: plan, layout, timing and value ranges."""
