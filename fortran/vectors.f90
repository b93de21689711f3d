!> Linear algebra on a few long complex vectors, in one threaded pass over memory. Internal.
!>
!> A vector is taken as real numbers, with real and imaginary parts in turn, so that the sums
!> vectorise without shuffles. The caller cuts the vectors into spans and gathers those into jobs,
!> so the number of threads does not change a result. kernels/chunks.inc does a job.
module pyhelium_vectors
   use, intrinsic :: iso_fortran_env, only: dp => real64, int64
   use pyhelium_kernels_dp, only: combine_spans_dp => combine_spans, multiply_spans, &
                                  store_numbers_dp => store_numbers
   use pyhelium_kernels_sp, only: combine_spans_sp => combine_spans, &
                                  store_numbers_sp => store_numbers
   use pyhelium_sharing, only: stretch, job_cursor, cut_into_stretches, next_job
   use pyhelium_stored, only: stored_vector
   implicit none
   private
   public :: combine, inner_products, copy_spans

contains

   !> Compute y = x weights, or add that to y. A chunk of x is read before the same chunk of y is
   !> written, so y may be part of x. The sums are in single precision only if all the vectors are.
   subroutine combine(spans, jobs, x, weights, y, add)
      integer(int64), intent(in) :: spans(:, :)  !! each column is a span's offset and length
      !> Each column is a job: its first span, its last span, and which weights it takes.
      integer, intent(in) :: jobs(:, :)
      type(stored_vector), intent(in) :: x(:), y(:)  !! the sources and the results
      complex(dp), intent(in) :: weights(:, :, :)    !! by (source, result, set of weights)
      logical, intent(in) :: add                     !! whether to add to y or to replace it

      integer, allocatable :: used(:)
      type(stored_vector), allocatable :: sources(:)
      type(stretch), allocatable :: stretches(:, :)
      type(job_cursor) :: cursor
      logical :: is_single
      integer :: source

      ! A source without weight is not read, so it need not hold numbers.
      used = pack([(source, source=1, size(x))], &
                  [(.not. all(is_zero(weights(source, :, :))), source=1, size(x))])
      sources = x(used)
      is_single = all(x%is_single) .and. all(y%is_single)
      call cut_into_stretches(size(jobs, 2), stretches, dearest_first=.false.)
      !$omp parallel default(none) firstprivate(cursor) if (size(jobs, 2) > 2) &
      !$omp shared(stretches, spans, jobs, sources, weights, y, add, used, is_single)
      do while (next_job(stretches, cursor))
         associate (own => spans(:, jobs(1, cursor%job):jobs(2, cursor%job)), &
                    set => jobs(3, cursor%job))
            if (is_single) then
               call combine_spans_sp(own, sources, weights(used, :, set), y, add)
            else
               call combine_spans_dp(own, sources, weights(used, :, set), y, add)
            end if
         end associate
      end do
      !$omp end parallel
   end subroutine combine

   !> A NaN is not zero.
   elemental logical function is_zero(weight)
      complex(dp), intent(in) :: weight

      is_zero = abs(real(weight, dp)) + abs(aimag(weight)) <= 0
   end function is_zero

   !> Add the sum of conjg(x(a)) y(b) over each job, in double precision, to that of its part.
   subroutine inner_products(spans, jobs, x, y, sums)
      integer(int64), intent(in) :: spans(:, :)  !! as for `combine`
      integer, intent(in) :: jobs(:, :)          !! likewise
      type(stored_vector), intent(in) :: x(:), y(:)
      complex(dp), intent(inout) :: sums(:, :, :)  !! by (b, a, part)

      complex(dp), allocatable :: products(:, :, :)
      type(stretch), allocatable :: stretches(:, :)
      type(job_cursor) :: cursor
      integer :: job

      allocate (products(size(x), size(y), size(jobs, 2)))
      call cut_into_stretches(size(jobs, 2), stretches, dearest_first=.false.)
      !$omp parallel default(none) private(job) firstprivate(cursor) if (size(jobs, 2) > 2) &
      !$omp shared(stretches, spans, jobs, x, y, products)
      do while (next_job(stretches, cursor))
         job = cursor%job
         call multiply_spans(spans(:, jobs(1, job):jobs(2, job)), x, y, products(:, :, job))
      end do
      !$omp end parallel
      do job = 1, size(jobs, 2)
         sums(:, :, jobs(3, job)) = sums(:, :, jobs(3, job)) + transpose(products(:, :, job))
      end do
   end subroutine inner_products

   !> Copy x(from + 1:from + length) to y(to + 1:to + length), for each span.
   subroutine copy_spans(spans, x, y)
      integer(int64), intent(in) :: spans(:, :)  !! each column is a span: from, to and length
      type(stored_vector), intent(in) :: x, y

      integer(int64) :: from, to
      integer :: span, count

      ! The threads begin far apart, so that they do not all wait for the same new page of y.
      !$omp parallel do schedule(guided, 16) default(none) shared(spans, x, y) &
      !$omp private(from, to, count) if (sum(spans(3, :)) > 16384)
      do span = 1, size(spans, 2)
         from = 2*spans(1, span)
         to = 2*spans(2, span)
         count = int(2*spans(3, span))
         if (x%is_single) then
            call store_numbers_sp(count, x%single(from + 1:), to, .false., y)
         else
            call store_numbers_dp(count, x%double(from + 1:), to, .false., y)
         end if
      end do
   end subroutine copy_spans
end module pyhelium_vectors
