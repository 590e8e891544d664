# For add_subdirectory(). It gives the targets finufo, finufo_fatfs and finufo_littlefs.
# The prebuilt archive has the libraries in lib/. In a checkout, cargo builds one.
cmake_minimum_required(VERSION 3.16)
project(finufo NONE)

set(FINUFO_RUST_TARGET "" CACHE STRING "Rust's name for the CPU, such as thumbv7m-none-eabi")
add_library(finufo STATIC IMPORTED GLOBAL)

if(EXISTS "${CMAKE_CURRENT_SOURCE_DIR}/lib")
    set(library "${CMAKE_CURRENT_SOURCE_DIR}/lib/${FINUFO_RUST_TARGET}/libfinufo.a")
    if(NOT EXISTS "${library}")
        file(GLOB targets RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}/lib" lib/*)
        list(JOIN targets ", " targets)
        message(FATAL_ERROR "Set FINUFO_RUST_TARGET to one of ${targets}")
    endif()
else()
    # PATHS come after the path, where HINTS would come before it.
    find_program(FINUFO_CARGO cargo PATHS "$ENV{HOME}/.cargo/bin")
    if(NOT FINUFO_CARGO)
        message(FATAL_ERROR "cargo was not found: install Rust, or use finufo's prebuilt archive")
    endif()

    set(options --release --target-dir "${CMAKE_CURRENT_BINARY_DIR}")
    if(FINUFO_RUST_TARGET)
        list(APPEND options --target "${FINUFO_RUST_TARGET}")
    elseif(CMAKE_CROSSCOMPILING)
        message(FATAL_ERROR "Set FINUFO_RUST_TARGET, such as to thumbv7m-none-eabi")
    endif()

    # Only finufo's own object is kept, since cargo's archive would replace the firmware's memcpy,
    # division and floating point. This always runs: cargo knows best what is out of date.
    set(object "${CMAKE_CURRENT_BINARY_DIR}/finufo${FINUFO_RUST_TARGET}.o")
    set(library "${CMAKE_CURRENT_BINARY_DIR}/libfinufo${FINUFO_RUST_TARGET}.a")
    add_custom_target(finufo_build
        COMMAND "${FINUFO_CARGO}" rustc ${options} -- "--emit=obj=${object}"
        COMMAND "${CMAKE_AR}" rcs "${library}.new" "${object}"
        COMMAND "${CMAKE_COMMAND}" -E copy_if_different "${library}.new" "${library}"
        WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}"
        BYPRODUCTS "${library}"
        VERBATIM)
    add_dependencies(finufo finufo_build)
endif()

set_target_properties(finufo PROPERTIES IMPORTED_LOCATION "${library}")
target_include_directories(finufo INTERFACE "${CMAKE_CURRENT_SOURCE_DIR}/include")

# The glue is compiled as part of the program, which has the file system's headers and settings.
foreach(glue finufo_fatfs finufo_littlefs)
    add_library(${glue} INTERFACE)
    target_sources(${glue} INTERFACE "${CMAKE_CURRENT_SOURCE_DIR}/glue/${glue}.c")
    target_include_directories(${glue} INTERFACE "${CMAKE_CURRENT_SOURCE_DIR}/glue")
    target_link_libraries(${glue} INTERFACE finufo)
endforeach()
