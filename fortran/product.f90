!> The matrix-free product of a table of terms with a packed state. Internal.
!>
!> The triangle i >= j is cut into patches. One thread sums a whole patch in a fixed order, so the
!> result does not depend on the number of threads. If the patches are too few for the threads,
!> they are also cut between the channels and then between the rows, which changes no sum.
!>
!> Most of a large box is nearly empty, and high multipoles are tiny far from the diagonal. The
!> caller says how large an error is negligible, and that is divided into a budget for one term on
!> one patch. A term that adds less than the budget is skipped (screening), and a term whose
!> rounding stays below the budget is computed in single precision. See docs/time-step.md.
module pyhelium_product
   use, intrinsic :: iso_fortran_env, only: sp => real32, dp => real64
   !$ use omp_lib, only: omp_get_max_threads
   use pyhelium_kernels_dp, only: apply_patch_dp => apply_patch
   use pyhelium_kernels_sp, only: apply_patch_sp => apply_patch
   use pyhelium_packed, only: packed_slab
   use pyhelium_screening, only: screening_norms, product_patch, new_norms, measure_norms, &
                                 weight_norms, new_patch, open_terms, bound_terms, lanes, &
                                 strip_width
   use pyhelium_sharing, only: stretch, cut_into_stretches
   use pyhelium_stored, only: stored_vector, held_vector
   use pyhelium_terms, only: term_table
   implicit none
   private
   public :: apply_terms

   !> A patch has this many rows. A taller one reloads less halo; shorter ones suit more threads.
   integer, parameter :: max_height = 24, min_height = 16
   !> Each thread should get this many jobs, as their work is uneven.
   integer, parameter :: jobs_per_thread = 2
   !> A patch in the corner has all the channels and the diagonal, so it costs as much as this
   !> many beyond it.
   integer, parameter :: corner_cost = 10
   !> A job has at least this many rows, unless its patch has fewer.
   integer, parameter :: min_job_height = 4
   real(dp), parameter :: single_rounding = epsilon(1.0_sp)
   !> Numbers below this are far from overflowing in single precision.
   real(dp), parameter :: single_range = 1e25_dp

   !> One thread's part of a patch. Each pair is a first and a last.
   type :: product_job
      integer :: patch_rows(2), columns(2), rows(2), channels(2)
   end type product_job

contains

   !> Compute y = (table) x, or y = y + (table) x, on the rows of `output`, for each of a time
   !> step's stages. Their tables differ only in the weights.
   subroutine apply_terms(tables, input, x, output, y, add, negligible)
      type(term_table), intent(in) :: tables(:)       !! the operator of each stage
      type(packed_slab), intent(in) :: input          !! output's rows, and k - 1 more on each side
      !> By (operand, stage), on the rows of input. A single stage serves all the tables.
      type(held_vector), intent(in) :: x(:, :)
      type(packed_slab), intent(in) :: output         !! the rows to compute
      type(stored_vector), intent(in) :: y(:)         !! each stage's result on those rows
      logical, intent(in) :: add                      !! whether to add to y or to replace it
      !> The length of the error that is allowed in the whole state. Zero gives the exact product.
      real(dp), intent(in) :: negligible

      type(screening_norms) :: norms(size(x, 2))
      real(dp) :: budget, weights(size(tables(1)%source), size(y))
      type(product_job), allocatable :: jobs(:)
      type(stretch), allocatable :: to_measure(:, :)
      integer :: height, job, stage, own

      height = max(min_height, min(max_height, (output%last - output%first + 1)/8))
      ! The errors of different terms and patches are taken to be unrelated, so that their squares
      ! add. The two brackets estimate the number of patches in the whole triangle.
      associate (n => real(size(tables(1)%bands, 2), dp))
         budget = negligible/sqrt(size(tables(1)%source)*(1 + n/height) &
                                  *(1 + min(n/2, real(output%basis_width, dp))/strip_width))
      end associate
      do stage = 1, size(x, 2)
         norms(stage) = new_norms(input, size(x, 1))
      end do
      jobs = list_jobs(tables(1), output, height, size(y))
      call cut_into_stretches(size(norms(1)%squares, 3)*size(x), to_measure, dearest_first=.false.)

      !$omp parallel default(none) private(own) &
      !$omp shared(tables, input, x, output, y, add, norms, weights, budget, jobs, to_measure)
      !$omp do schedule(dynamic)
      do stage = 1, size(y)
         weights(:, stage) = weight_norms(tables(stage))
      end do
      !$omp end do nowait
      call measure_norms(input, x, to_measure, norms)
      !$omp do collapse(2) schedule(dynamic)
      do job = 1, size(jobs)
         do stage = 1, size(y)
            own = min(stage, size(x, 2))
            call screen_and_apply(tables(stage), input, x(:, own), output, y(stage), add, &
                                  norms(own), weights(:, stage), jobs(job), budget)
         end do
      end do
      !$omp end do nowait
      !$omp end parallel
   end subroutine apply_terms

   !> List the jobs. They go outwards from the nucleus, so the emptiest and cheapest come last.
   function list_jobs(table, output, height, stages) result(jobs)
      type(term_table), intent(in) :: table
      type(packed_slab), intent(in) :: output
      integer, intent(in) :: height
      integer, intent(in) :: stages  !! each job is done this many times
      type(product_job), allocatable :: jobs(:)

      integer, allocatable :: ends(:), cuts(:)
      integer :: threads, total, pieces, width, step, count
      integer :: top, last, strip, columns(2), part, row

      ! Slabs that are cut between columns have few strips, so those are made equally wide.
      width = strip_width
      if (output%left > 0 .or. output%width < output%basis_width) then
         width = ceiling_of(min(output%last, output%width) - output%left, &
                            strips(output, output%last, strip_width))
         width = 2*lanes*ceiling_of(width, 2*lanes)
      end if
      total = stages*sum([(cost(top)*strips(output, min(top + height - 1, output%last), width), &
                           top=output%first, output%last, height)])
      threads = 1
      !$ threads = omp_get_max_threads()

      allocate (jobs(16))
      count = 0
      do top = output%first, output%last, height
         last = min(output%last, top + height - 1)
         pieces = ceiling_of(jobs_per_thread*threads*cost(top), total)
         cuts = [0, output%channels]
         step = height
         if (threads > 1 .and. pieces > 1) then
            if (.not. allocated(ends)) ends = block_ends(table, output%channels)
            cuts = nearest_ends(ends, pieces)
            ! Each job loads the halo anew, so rows are cut only if a job would exceed a thread's
            ! share.
            pieces = ceiling_of(threads*cost(top), total*(size(cuts) - 1))
            step = max(min_job_height, ceiling_of(height, pieces))
         end if
         do strip = strips(output, last, width), 1, -1
            columns = output%left + width*[strip - 1, strip] + [1, 0]
            columns(2) = min(columns(2), last, output%width)
            do part = size(cuts), 2, -1  ! A higher L has more channels.
               do row = max(columns(1), top), last, step
                  count = count + 1
                  if (count > size(jobs)) jobs = [jobs, jobs]
                  jobs(count) = product_job([max(columns(1), top), last], columns, &
                                            [row, min(last, row + step - 1)], &
                                            [cuts(part - 1) + 1, cuts(part)])
               end do
            end do
         end do
      end do
      jobs = jobs(:count)

   contains

      !> Return the relative cost of a patch that begins with this row.
      pure integer function cost(row)
         integer, intent(in) :: row

         cost = merge(corner_cost, 1, row <= output%basis_width)
      end function cost
   end function list_jobs

   !> Count the strips of some width that a row of the slab reaches.
   pure function strips(slab, row, width)
      type(packed_slab), intent(in) :: slab
      integer, intent(in) :: row, width
      integer :: strips

      strips = ceiling_of(min(row, slab%width) - slab%left, width)
   end function strips

   pure function ceiling_of(numerator, denominator) result(quotient)
      integer, intent(in) :: numerator, denominator
      integer :: quotient

      quotient = (numerator - 1)/denominator + 1
   end function ceiling_of

   !> List the channels after which no multipole couples an earlier one to a later one.
   pure function block_ends(table, channels) result(ends)
      type(term_table), intent(in) :: table
      integer, intent(in) :: channels
      integer, allocatable :: ends(:)

      logical :: is_end(channels)
      integer :: term, c

      is_end = .true.
      do term = 1, size(table%source)
         if (table%multipole(term) == 0) cycle
         c = maxval(table%targets(table%start(term):table%start(term + 1) - 1))
         is_end(table%source(term):c - 1) = .false.
      end do
      ends = pack([(c, c=1, channels)], is_end)
   end function block_ends

   !> Return 0, and those of the ends that cut the channels into about so many even pieces.
   pure function nearest_ends(ends, pieces) result(cuts)
      integer, intent(in) :: ends(:), pieces
      integer, allocatable :: cuts(:)

      integer :: piece, nearest

      allocate (cuts(1), source=0)
      do piece = 1, pieces
         nearest = ends(minloc(abs(ends*pieces - piece*ends(size(ends))), dim=1))
         if (nearest > cuts(size(cuts))) cuts = [cuts, nearest]
      end do
   end function nearest_ends

   !> On one patch, skip each term or apply it in single or in double precision.
   subroutine screen_and_apply(table, input, x, output, y, add, norms, weights, job, budget)
      type(term_table), intent(in) :: table           !! the operator
      type(packed_slab), intent(in) :: input, output  !! the rows of x and of y
      type(held_vector), intent(in) :: x(:)           !! the operands
      type(stored_vector), intent(in) :: y            !! the result; only the patch is changed
      logical, intent(in) :: add                      !! whether to add to y or to replace it
      type(screening_norms), intent(in) :: norms      !! the norms of x
      real(dp), intent(in) :: weights(:)              !! the norm of each term's weights
      type(product_job), intent(in) :: job            !! the part of y to compute
      real(dp), intent(in) :: budget                  !! the error that one term may make here

      real(dp), allocatable :: bounds(:), largest(:)
      logical, allocatable :: needed(:), use_single(:)
      integer, allocatable :: terms(:)
      type(product_patch) :: patch

      ! The whole patch is screened, so that its sums do not depend on how it is cut into jobs.
      patch = new_patch(table, output, job%patch_rows, job%columns, job%channels)
      allocate (terms, source=open_terms(table, weights, input, patch))
      allocate (bounds(size(terms)), largest(size(terms)))
      call bound_terms(table, weights, terms, input, norms, patch, bounds, largest)
      ! Written so, a NaN is kept and reaches the result.
      allocate (needed, source=.not. bounds <= budget)
      allocate (use_single, source=needed .and. single_rounding*bounds < budget &
                .and. largest < single_range*budget &
                .and. patch%outer_scale(table%outer(terms))*patch%inner_scale(table%inner(terms)) &
                < single_range)
      patch%first = job%rows(1)
      patch%last = job%rows(2)
      if (any(use_single)) then
         call apply_patch_sp(table, pack(terms, use_single), patch, budget, &
                             input, x, output, y, add)
      end if
      ! This call is made even with no terms, because it may have to set the patch to zero.
      call apply_patch_dp(table, pack(terms, needed .and. .not. use_single), patch, 1.0_dp, &
                          input, x, output, y, add .or. any(use_single))
   end subroutine screen_and_apply
end module pyhelium_product
