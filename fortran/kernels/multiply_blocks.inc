! multiply.inc includes this to compute the rows first + 1 to last, in blocks of `height` registers
! by four columns. Each register is an array of its own, and is only touched in simd loops. Written
! any other way, gfortran keeps the sums in memory.
real(wp), dimension(register) :: c1, c2, c3, c4, d1, d2, d3, d4, e1, e2, e3, e4
integer :: i, j, g, q, s, p, l

do j = 0, merge(n, 0, last > first) - 4, 4
   do i = first, last - height*register, height*register
      !$omp simd simdlen(register)
      do l = 1, register
         c1(l) = 0
         c2(l) = 0
         c3(l) = 0
         c4(l) = 0
         if (height > 1) then
            d1(l) = 0
            d2(l) = 0
            d3(l) = 0
            d4(l) = 0
         end if
         if (height > 2) then
            e1(l) = 0
            e2(l) = 0
            e3(l) = 0
            e4(l) = 0
         end if
      end do
      do g = 0, groups - 1
         q = g*jump
         s = g*k
         do p = 1, k
            !$omp simd simdlen(register)
            do l = 1, register
               c1(l) = c1(l) + a(i + l, q + p)*b(s + p, j + 1)
               if (height > 1) d1(l) = d1(l) + a(i + register + l, q + p)*b(s + p, j + 1)
               if (height > 2) e1(l) = e1(l) + a(i + 2*register + l, q + p)*b(s + p, j + 1)
               c2(l) = c2(l) + a(i + l, q + p)*b(s + p, j + 2)
               if (height > 1) d2(l) = d2(l) + a(i + register + l, q + p)*b(s + p, j + 2)
               if (height > 2) e2(l) = e2(l) + a(i + 2*register + l, q + p)*b(s + p, j + 2)
               c3(l) = c3(l) + a(i + l, q + p)*b(s + p, j + 3)
               if (height > 1) d3(l) = d3(l) + a(i + register + l, q + p)*b(s + p, j + 3)
               if (height > 2) e3(l) = e3(l) + a(i + 2*register + l, q + p)*b(s + p, j + 3)
               c4(l) = c4(l) + a(i + l, q + p)*b(s + p, j + 4)
               if (height > 1) d4(l) = d4(l) + a(i + register + l, q + p)*b(s + p, j + 4)
               if (height > 2) e4(l) = e4(l) + a(i + 2*register + l, q + p)*b(s + p, j + 4)
            end do
         end do
      end do
      !$omp simd simdlen(register)
      do l = 1, register
         c(i + l, j + 1) = c1(l)
         c(i + l, j + 2) = c2(l)
         c(i + l, j + 3) = c3(l)
         c(i + l, j + 4) = c4(l)
         if (height > 1) then
            c(i + register + l, j + 1) = d1(l)
            c(i + register + l, j + 2) = d2(l)
            c(i + register + l, j + 3) = d3(l)
            c(i + register + l, j + 4) = d4(l)
         end if
         if (height > 2) then
            c(i + 2*register + l, j + 1) = e1(l)
            c(i + 2*register + l, j + 2) = e2(l)
            c(i + 2*register + l, j + 3) = e3(l)
            c(i + 2*register + l, j + 4) = e4(l)
         end if
      end do
   end do
end do
