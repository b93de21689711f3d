! outer_pass.inc includes this once for each constant w. Two rows share nearly all their loads of x.
block
   integer, parameter :: height = 2
   do i = 1, rows - 1, 2
      include "kernels/outer_rows.inc"
   end do
end block
block
   integer, parameter :: height = 1
   do i = rows/2*2 + 1, rows
      include "kernels/outer_rows.inc"
   end do
end block
