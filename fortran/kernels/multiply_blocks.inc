! multiply.inc includes this to compute the rows first + 1 to last, in blocks of `height` registers
! by four columns. Each register is an array of its own, and is only touched in simd loops. Written
! any other way, gfortran keeps the sums in memory.
real(wp), dimension(register) :: c1, c2, c3, c4, d1, d2, d3, d4, e1, e2, e3, e4
integer :: i, j, p, l

do j = 0, n - 4, 4
   do i = first, last - height*register, height*register
      !$omp simd
      do l = 1, register
         c1(l) = 0
         c2(l) = 0
         c3(l) = 0
         c4(l) = 0
         d1(l) = 0
         d2(l) = 0
         d3(l) = 0
         d4(l) = 0
         if (height == 3) then
            e1(l) = 0
            e2(l) = 0
            e3(l) = 0
            e4(l) = 0
         end if
      end do
      do p = 1, k
         !$omp simd
         do l = 1, register
            c1(l) = c1(l) + a(i + l, p)*b(p, j + 1)
            c2(l) = c2(l) + a(i + l, p)*b(p, j + 2)
            c3(l) = c3(l) + a(i + l, p)*b(p, j + 3)
            c4(l) = c4(l) + a(i + l, p)*b(p, j + 4)
            d1(l) = d1(l) + a(i + register + l, p)*b(p, j + 1)
            d2(l) = d2(l) + a(i + register + l, p)*b(p, j + 2)
            d3(l) = d3(l) + a(i + register + l, p)*b(p, j + 3)
            d4(l) = d4(l) + a(i + register + l, p)*b(p, j + 4)
            if (height == 3) then
               e1(l) = e1(l) + a(i + 2*register + l, p)*b(p, j + 1)
               e2(l) = e2(l) + a(i + 2*register + l, p)*b(p, j + 2)
               e3(l) = e3(l) + a(i + 2*register + l, p)*b(p, j + 3)
               e4(l) = e4(l) + a(i + 2*register + l, p)*b(p, j + 4)
            end if
         end do
      end do
      !$omp simd
      do l = 1, register
         c(i + l, j + 1) = c1(l)
         c(i + l, j + 2) = c2(l)
         c(i + l, j + 3) = c3(l)
         c(i + l, j + 4) = c4(l)
         c(i + register + l, j + 1) = d1(l)
         c(i + register + l, j + 2) = d2(l)
         c(i + register + l, j + 3) = d3(l)
         c(i + register + l, j + 4) = d4(l)
         if (height == 3) then
            c(i + 2*register + l, j + 1) = e1(l)
            c(i + 2*register + l, j + 2) = e2(l)
            c(i + 2*register + l, j + 3) = e3(l)
            c(i + 2*register + l, j + 4) = e4(l)
         end if
      end do
   end do
end do
